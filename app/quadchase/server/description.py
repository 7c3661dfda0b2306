"""The SPARQL 1.1 service description."""

import pyarrow as pa

from quadchase.sparql.results import Result
from quadchase.store.snapshot import Snapshot
from quadchase.terms import DEFAULT_GRAPH, QC, RDF, Namespace, iri

SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
_FORMATS = Namespace("http://www.w3.org/ns/formats/")
_ENTAILMENT = Namespace("http://www.w3.org/ns/entailment/")
_REGIMES = {
    "none": _ENTAILMENT.Simple,
    "rdfs": _ENTAILMENT.RDFS,
    "owl-rl": _ENTAILMENT["OWL-RDF-Based"],
    "owl-dl": _ENTAILMENT["OWL-Direct"],
}
_SYNTAXES = (
    "SPARQL_Results_JSON SPARQL_Results_XML SPARQL_Results_CSV SPARQL_Results_TSV Turtle N-Triples N-Quads TriG "
    "RDF_XML JSON-LD"
)


def service_description(endpoint: str, writable: bool, snapshot: Snapshot) -> Result:
    regime = snapshot.configuration.defaults.regime
    facts = [
        (RDF.type, SD.Service),
        (SD.endpoint, iri(endpoint)),
        (SD.supportedLanguage, SD.SPARQL11Query),
        *[(SD.supportedLanguage, SD.SPARQL11Update)] * writable,
        (SD.feature, SD.EmptyGraphs),
        (SD.defaultEntailmentRegime, _REGIMES.get(regime, QC[f"regime:{regime}"])),
        *[(SD.defaultSupportedEntailmentProfile, iri("http://www.w3.org/ns/owl-profile/RL"))] * (regime == "owl-rl"),
        *((SD.resultFormat, _FORMATS[name]) for name in _SYNTAXES.split()),
    ]
    columns = zip(*((DEFAULT_GRAPH, "_:service", *fact) for fact in facts), strict=True)
    return Result(
        "quads", batches=[[pa.array(column).dictionary_encode() for column in columns]], prefixes={"sd": SD.base}
    )
