"""Finds the stored contexts that owl:imports names, for the contexts that follow it. Nothing is fetched."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from quadchase.logic import graphs
from quadchase.logic.configuration import FOLLOWED, Configuration
from quadchase.store.layout import Kind
from quadchase.store.quads import ASSERTED
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, QC, RDF, Term


def stem(name: Term) -> str:
    """An ontology is imported both with the last mark of its namespace and without."""
    return name[1:-1].rstrip("#/")


def holders(snapshot: Snapshot, names: Collection[Term]) -> dict[str, set[Term]]:
    """For the stem of each name, the graphs that declare that ontology, or that have its name and hold anything."""
    ids = Scopes(snapshot).ids
    named = ids([f"<{stem(name)}{mark}>" for name in names for mark in ("", "#", "/")])
    rows = snapshot.session.rows(
        f"SELECT g, s FROM ({ASSERTED}) WHERE p IN {ids([RDF.type])} AND o IN {ids([OWL.Ontology])} AND s IN {named} "
        f"UNION SELECT g, o FROM ({ASSERTED}) WHERE p IN {ids([OWL.versionIRI])} AND o IN {named} "
        f"UNION SELECT g, g FROM ({ASSERTED}) WHERE g IN {named}"
    )
    texts = snapshot.dictionary.texts(term for row in rows for term in row)
    found = defaultdict(set)
    for g, name in rows:
        found[stem(texts[name])].add(texts[g])
    return found


def _may_have_changed(snapshot: Snapshot) -> bool:
    """False for a small write that has touched no ontology's header, and has filled or emptied no graph."""
    journal = snapshot.journal
    if journal is None or not journal.is_whole:
        return True
    telling = set(snapshot.dictionary.find([OWL.imports, OWL.versionIRI, OWL.Ontology, QC.live]).values())
    if any(one.p in telling or one.o in telling for one in (*journal.added, *journal.removed)):
        return True
    # A context with settings stays live while it is empty.
    configured = set(snapshot.dictionary.find(snapshot.configuration.overrides).values())
    draft = snapshot.draft
    changed = configured & {one.g for one in (*journal.added, *journal.removed)}
    return any(draft is None or not draft.asserts_more_than(g, len(journal.added)) for g in changed)


def _named_by(snapshot: Snapshot) -> dict[Term, list[Term]]:
    """For each graph, those that hold an ontology which it imports."""
    importing = f"p IN {Scopes(snapshot).ids([OWL.imports])} AND o & 3 = {Kind.IRI}"
    rows = snapshot.session.rows(f"SELECT DISTINCT g, o FROM ({ASSERTED}) WHERE {importing}")
    texts = snapshot.dictionary.texts(term for row in rows for term in row)
    held = holders(snapshot, {texts[name] for _, name in rows}) if rows else {}
    pairs = ((texts[g], held.get(stem(texts[name]), ())) for g, name in rows)
    # A graph that holds the ontology itself needs no other copy of it.
    return graphs.successors((g, one) for g, places in pairs if g not in places for one in sorted(places))


def followed(snapshot: Snapshot, is_reconfigured: bool) -> Configuration:
    """The configuration, with the imports that the quads call for now."""
    configuration = snapshot.configuration
    is_asked = any(one.follow_imports for one in (configuration.defaults, *configuration.overridden.values()))
    if not (is_reconfigured or (is_asked and _may_have_changed(snapshot))):
        return configuration
    overrides = {
        graph: own
        for graph, given in configuration.overrides.items()
        if (own := {name: value for name, value in given.items() if name != FOLLOWED})
    }
    stated, named_by = replace(configuration, overrides=overrides), _named_by(snapshot) if is_asked else {}
    overrides = dict(overrides)
    for graph in sorted({*named_by, *stated.overrides}):
        settings = stated.settings_of(graph)
        starts = [graph, *settings.imports]
        if settings.follow_imports and (more := sorted(graphs.walk(named_by, starts).keys() - starts)):
            overrides[graph] = {**overrides.get(graph, {}), FOLLOWED: more}
    return configuration if overrides == configuration.overrides else replace(configuration, overrides=overrides)
