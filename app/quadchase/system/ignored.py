"""Warns of OWL vocabulary that a context's regime draws no conclusions from."""

from collections import defaultdict

from quadchase.logic.regime import REGIMES
from quadchase.logic.vocabulary import FIRST_USED_BY
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import RDF, RDFS, Term, short, some

_NEEDS = {term: regime for regime, terms in FIRST_USED_BY.items() for term in terms}


def ignored_vocabulary(snapshot: Snapshot, quads: str) -> list[str]:
    """Warnings for a table of quads: one for each regime in force and each regime that would do more."""
    ids = snapshot.dictionary.find([RDF.type, RDFS.subClassOf, *_NEEDS])
    watched = id_list(number for term, number in ids.items() if term in _NEEDS)
    rows = snapshot.session.rows(
        f"SELECT DISTINCT g, CASE WHEN p IN {watched} THEN p ELSE o END FROM {quads} "
        f"WHERE p IN {watched} OR p IN ({ids[RDF.type]}, {ids[RDFS.subClassOf]}) AND o IN {watched}"
    )
    texts = snapshot.dictionary.texts(term for row in rows for term in row)
    found: dict[tuple[str, str | None], tuple[set[Term], set[Term]]] = defaultdict(lambda: (set(), set()))
    for g, term in rows:
        regime, needed = snapshot.configuration.settings_of(texts[g]).regime, _NEEDS[texts[term]]
        # owl-dl says itself which axioms it leaves out.
        if REGIMES.index(needed or "owl-dl") > REGIMES.index(regime):
            found[regime, needed][0].add(texts[g])
            found[regime, needed][1].add(texts[term])
    warnings = []
    for (regime, needed), (graphs, terms) in found.items():
        remedy = f"the regime {needed} would use them" if needed else "no regime uses them"
        warnings.append(
            f"in {some(graphs)}, the regime {regime} ignores {', '.join(sorted(map(short, terms)))}; {remedy}"
        )
    return sorted(warnings)
