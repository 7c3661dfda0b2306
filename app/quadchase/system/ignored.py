"""Warns of OWL vocabulary that a context's regime draws no conclusions from, and of imports that it lacks."""

from collections import defaultdict
from collections.abc import Collection

from quadchase.logic.regime import REGIMES
from quadchase.logic.vocabulary import FIRST_USED_BY, SWRL_RULE, is_standard
from quadchase.store import levels
from quadchase.store.quads import Quads, as_query
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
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


def ignored_vocabulary(snapshot: Snapshot, quads: Quads) -> list[str]:
    """Warnings: one for each regime in force and each regime that would do more."""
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
        table = f"({as_query(snapshot.session, quads)})"
        warnings = _missing_imports(snapshot, table, snapshot.dictionary[OWL.imports])
    for (regime, needed), (graphs, terms) in found.items():
        opening = f"in {some(graphs)}, the regime {regime} ignores"
        if SWRL_RULE in terms:
            warnings.append(f"{opening} SWRL rules; no regime uses them, so write them as bridge rules")
        if names := sorted(map(short, terms - {SWRL_RULE})):
            remedy = f"the regime {needed} would use them" if needed else "no regime uses them"
            warnings.append(f"{opening} {', '.join(names)}; {remedy}")
    return sorted(warnings)


def _stem(name: Term) -> str:
    """An ontology is imported both with the last mark of its namespace and without."""
    return name[1:-1].rstrip("#/")


def _missing_imports(snapshot: Snapshot, quads: str, imports: int) -> list[str]:
    """An ontology is in use in a context if it is there, or in a graph that the context's settings import."""
    rows = snapshot.session.rows(f"SELECT DISTINCT g, o FROM {quads} WHERE p = {imports}")
    texts = snapshot.dictionary.texts(term for row in rows for term in row)
    wanted = [(texts[g], texts[o]) for g, o in rows if is_iri(texts[o])]
    holders = _holders(snapshot, quads, {name for _, name in wanted})
    missing: dict[bool, tuple[set[Term], set[Term]]] = defaultdict(lambda: (set(), set()))
    for graph, name in wanted:
        places = holders[_stem(name)]
        in_use = places & {graph, *snapshot.configuration.settings_of(graph).imports}
        if not in_use and not is_standard(f"<{_stem(name)}#>"):
            missing[bool(places)][0].add(graph)
            missing[bool(places)][1].add(name)
    warnings = []
    for is_stored, (graphs, names) in missing.items():
        remedy = "nothing is fetched, so load it into the same graph, or into one that --imports names"
        if is_stored:
            remedy = f"name its graph with --imports: {some(set().union(*(holders[_stem(name)] for name in names)))}"
        warnings.append(f"in {some(graphs)}, the ontology of owl:imports {some(names, 10)} is not in use; {remedy}")
    return warnings


def _holders(snapshot: Snapshot, quads: str, names: set[Term]) -> dict[str, set[Term]]:
    """For the stem of each name, the graphs that hold that ontology, or that have its name and hold anything."""
    spellings = [f"<{_stem(name)}{mark}>" for name in names for mark in ("", "#", "/")]
    ids = snapshot.dictionary.find([RDF.type, OWL.Ontology, OWL.versionIRI, *spellings])
    named = id_list([-1, *(ids[name] for name in spellings if name in ids)])
    is_ontology = f"p = {ids[RDF.type]} AND o = {ids.get(OWL.Ontology, -1)}"
    rows = []
    for table in (quads, f"(SELECT g, s, p, o FROM quads WHERE {levels.IS_ASSERTED})"):
        rows += snapshot.session.rows(
            f"SELECT g, s FROM {table} WHERE {is_ontology} AND s IN {named} "
            f"UNION SELECT g, o FROM {table} WHERE p = {ids.get(OWL.versionIRI, -1)} AND o IN {named} "
            f"UNION SELECT g, g FROM {table} WHERE g IN {named}"
        )
    texts = snapshot.dictionary.texts(term for row in rows for term in row)
    holders = defaultdict(set)
    for g, name in rows:
        holders[_stem(texts[name])].add(texts[g])
    return holders
