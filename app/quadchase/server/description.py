"""The SPARQL 1.1 service description."""

from quadchase.server.policy import Policy
from quadchase.system.api import Result, View, media
from quadchase.terms import QC, RDF, Namespace, iri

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


def service_description(endpoint: str, policy: Policy, view: View) -> Result:
    regime = view.default_regime
    facts = [(RDF.type, SD.Service), (SD.endpoint, iri(endpoint)), (SD.supportedLanguage, SD.SPARQL11Query)]
    if not policy.why_read_only:
        facts.append((SD.supportedLanguage, SD.SPARQL11Update))
    facts.append((SD.feature, SD.EmptyGraphs))
    if view.may_fetch:
        facts.append((SD.feature, SD.BasicFederatedQuery))
    if policy.union_default_graph:
        facts.append((SD.feature, SD.UnionDefaultGraph))
    facts.append((SD.defaultEntailmentRegime, _REGIMES.get(regime, QC[f"regime:{regime}"])))
    if regime == "owl-rl":
        facts.append((SD.defaultSupportedEntailmentProfile, iri("http://www.w3.org/ns/owl-profile/RL")))
    facts += [(SD.resultFormat, _FORMATS[name]) for name in _SYNTAXES.split()]
    return media.graph_result([("_:service", *fact) for fact in facts], {"sd": SD.base})
