"""Warns of OWL vocabulary that a context's regime draws no conclusions from, and of imports that it lacks."""

from collections import defaultdict
from collections.abc import Collection

from quadchase.logic.regime import REGIMES
from quadchase.logic.rights import GraphSet, hides
from quadchase.logic.vocabulary import FIRST_USED_BY, SWRL_RULE, is_standard
from quadchase.store.quads import Quads, as_query
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.system.following import holders, stem
from quadchase.terms import OWL, RDF, RDFS, Term, is_iri, short, some

_NEEDS = {term: regime for regime, terms in FIRST_USED_BY.items() for term in terms} | {SWRL_RULE: None}


def _watched(snapshot: Snapshot, quads: Quads) -> Collection[tuple[int, int]]:
    """Each context with each term of that vocabulary which it uses."""
    dictionary = snapshot.dictionary
    typing = (dictionary[RDF.type], dictionary[RDFS.subClassOf])
    if isinstance(quads, list):
        used = {(g, p) for g, _, p, _ in quads} | {(g, o) for g, _, p, o in quads if p in typing}
        texts = dictionary.texts(term for _, term in used)
        return [(g, term) for g, term in used if texts[term] in _NEEDS or texts[term] == OWL.imports]
    watched = id_list(dictionary.find([OWL.imports, *_NEEDS]).values())
    return snapshot.session.rows(
        f"SELECT DISTINCT g, CASE WHEN p IN {watched} THEN p ELSE o END FROM ({quads}) "
        f"WHERE p IN {watched} OR p IN {id_list(typing)} AND o IN {watched}"
    )


def ignored_vocabulary(snapshot: Snapshot, quads: Quads, imports: "Imports") -> list[str]:
    """Warnings: one for each regime in force and each regime that would do more. Imports are noted for later."""
    rows = _watched(snapshot, quads)
    texts = snapshot.dictionary.texts(term for row in rows for term in row)
    found: dict[tuple[str, str | None], tuple[set[Term], set[Term]]] = defaultdict(lambda: (set(), set()))
    for g, term in rows:
        if texts[term] == OWL.imports:
            continue
        regime, needed = snapshot.configuration.settings_of(texts[g]).regime, _NEEDS[texts[term]]
        # owl-dl says itself which axioms it leaves out.
        if REGIMES.index(needed or "owl-dl") > REGIMES.index(regime):
            found[regime, needed][0].add(texts[g])
            found[regime, needed][1].add(texts[term])
    warnings = []
    if OWL.imports in texts.values():
        imports.note(snapshot, as_query(snapshot.session, quads))
    for (regime, needed), (graphs, terms) in found.items():
        opening = f"in {some(graphs)}, the regime {regime} ignores"
        if SWRL_RULE in terms:
            warnings.append(f"{opening} SWRL rules; no regime uses them, so write them as bridge rules")
        if names := sorted(map(short, terms - {SWRL_RULE})):
            warnings.append(f"{opening} {', '.join(names)}; the regime {needed} would use them")
    return sorted(warnings)


class Imports:
    """The owl:imports of one write. They are looked at when it settles, as it may bring what they name too."""

    def __init__(self) -> None:
        self._wanted: list[tuple[Term, Term]] = []

    def note(self, snapshot: Snapshot, quads: str) -> None:
        rows = snapshot.session.rows(
            f"SELECT DISTINCT g, o FROM ({quads}) WHERE p = {snapshot.dictionary[OWL.imports]}"
        )
        texts = snapshot.dictionary.texts(term for row in rows for term in row)
        self._wanted += [(texts[g], texts[o]) for g, o in rows if is_iri(texts[o])]

    def warnings(self, snapshot: Snapshot, readable: GraphSet | None) -> list[str]:
        """An ontology is in use in a context if it is there, or in a graph that the context imports."""
        wanted, self._wanted = self._wanted, []
        held = holders(snapshot, {name for _, name in wanted}) if wanted else {}
        missing: dict[bool, tuple[set[Term], set[Term]]] = defaultdict(lambda: (set(), set()))
        shown: dict[Term, set[Term]] = {}
        for graph, name in wanted:
            places = held.get(stem(name), set())
            in_use = places & {graph, *snapshot.configuration.settings_of(graph).imports}
            if not in_use and not is_standard(f"<{stem(name)}#>"):
                places = shown[name] = {place for place in places if not hides(readable, place)}
                missing[bool(places)][0].add(graph)
                missing[bool(places)][1].add(name)
        warnings = []
        for is_stored, (graphs, names) in missing.items():
            remedy = "nothing is fetched, so load it into the same graph, or into one that --imports names"
            if is_stored:
                places = set[Term]().union(*(shown[name] for name in names))
                remedy = f"use --follow-imports, or name its graph with --imports: {some(places)}"
            elif all(snapshot.configuration.settings_of(graph).follow_imports for graph in graphs):
                remedy = "nothing is fetched, so load it into any graph"
            warnings.append(f"in {some(graphs)}, the ontology of owl:imports {some(names, 10)} is not in use; {remedy}")
        return warnings
