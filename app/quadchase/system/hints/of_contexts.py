"""The hints about whole contexts and settings: for exports, rules, imports and flags."""

from collections.abc import Iterator
from dataclasses import asdict

from quadchase.logic.configuration import STORE_SETTINGS, Configuration
from quadchase.logic.rights import GraphSet, hides
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import Level
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.documents.findings import clipped
from quadchase.terms import DEFAULT_GRAPH, QC, Term, plain, short, some

_LISTED = 3


def _only_inferred(snapshot: Snapshot, number: int | None) -> list[int]:
    if isinstance(snapshot, IndexSnapshot):
        index = snapshot.index
        graphs = index.graph_ids() if number is None else {number}
        snapshot.budget.spend(3 * len(graphs))
        own = (g for g in graphs if index.lexicon.has(g, snapshot.meta.next_term))
        return [g for g in own if index.holds(g, Level.INFERRED) and not index.holds(g, Level.ASSERTED)]
    among = SharedContext.is_none_sql() if number is None else f"g = {number}"
    return snapshot.session.column(
        f"SELECT g FROM quads WHERE {levels.visible_sql(Level.INFERRED)} AND {among} "
        f"GROUP BY g HAVING NOT bool_or({levels.IS_ASSERTED})"
    )


def for_export(snapshot: Snapshot, graph: Term | None, readable: GraphSet | None) -> list[str]:
    """For an export of the asserted quads of one graph, or of all. Only a bridge rule can fill a context alone."""
    if not snapshot.configuration.rule_sets or graph == QC.origins:
        return []
    number = None if graph is None else snapshot.dictionary.find([graph]).get(graph, -1)
    found = snapshot.dictionary.texts(_only_inferred(snapshot, number)).values()
    names = [name for name in found if not hides(readable, name)]
    if not names:
        return []
    verb = "holds" if len(names) == 1 else "hold"
    return [f"{clipped(some(names), 600)} {verb} only inferred quads, which an export has with --infer (infer=true)"]


def _holding(snapshot: Snapshot, graphs: set[Term]) -> set[Term]:
    ids = snapshot.dictionary.find(graphs)
    if draft := snapshot.draft:
        records = {graph: draft.match((g, None, None, None)) for graph, g in ids.items()}
        return {graph for graph, found in records.items() if any(one.level <= Level.INFERRED for one in found)}
    visible = f"{levels.visible_sql(Level.INFERRED)} AND g IN {id_list(ids.values())}"
    found = set(snapshot.session.column(f"SELECT DISTINCT g FROM quads WHERE {visible}"))
    return {graph for graph, g in ids.items() if g in found}


def _reads(configuration: Configuration, names: list[str]) -> dict[Term, str]:
    """Each context that a rule of these sets reads by name, with the key of the first such rule."""
    reads: dict[Term, str] = {}
    for rule_set in map(configuration.rule_set, names):
        quads = [(key, quad) for key, rules in rule_set.plain.items() for rule in rules for quad in rule.body]
        quads += [(rule.key, read.quad) for rule in rule_set.query_rules for read in rule.reads]
        for key, quad in quads:
            if isinstance(quad.g, str):
                reads.setdefault(quad.g, key)
    return reads


def _imports(configuration: Configuration) -> set[Term]:
    own = (source for given in configuration.overrides.values() for source in given.get("imports", ()))
    return {*configuration.defaults.imports, *own}


def for_configuration(snapshot: Snapshot, before: Configuration) -> Iterator[str]:
    """For the rule sets and the imports that a settled write has brought."""
    configuration = snapshot.configuration
    changed = [name for name, rules in configuration.rule_sets.items() if rules != before.rule_sets.get(name)]
    reads, imports = _reads(configuration, changed), _imports(configuration) - _imports(before)
    if not (wanted := {*reads, *imports}):
        return
    empty = wanted - _holding(snapshot, wanted)
    # Where a rule has not fired, the context that it would fill is not the cause.
    written = {quad.g for _, rule in configuration.bridge_rules() for quad in rule.head}
    causes = [graph for graph in reads if graph in empty]
    for graph in ([one for one in causes if one not in written] or causes)[:_LISTED]:
        advice = "; a pattern outside GRAPH { ... } reads that one" * (graph == DEFAULT_GRAPH)
        if graph in written:
            advice += "; the rules that write to it have found no match"
        place = clipped(configuration.place_of(reads[graph]))
        yield f"{place} reads {clipped(short(graph))}, which holds nothing{advice}"
    for graph in sorted(imports & empty)[:_LISTED]:
        yield f"an import names {clipped(short(graph))}, which holds nothing"


def _remembered(configuration: Configuration) -> dict[str, str]:
    values = asdict(configuration.defaults) | {name: getattr(configuration, name) for name in STORE_SETTINGS}
    values["imports"] = " ".join(map(plain, configuration.defaults.imports)) or "none"
    return {name: {True: "on", False: "off"}[one] if type(one) is bool else str(one) for name, one in values.items()}


def for_settings(before: Configuration, after: Configuration) -> Iterator[str]:
    """For the settings that were given when an existing store was opened."""
    old = _remembered(before)
    for name, value in _remembered(after).items():
        if value != old[name]:
            yield (
                f"the store's setting {name.replace('_', '-')} has changed from {clipped(old[name])} to "
                f"{clipped(value)}, and stays so until it is given again"
            )
