"""Reads the state of the contexts from a snapshot."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from quadchase.chase import clashes
from quadchase.errors import ParseError
from quadchase.logic.configuration import STORE_SETTINGS
from quadchase.logic.rights import GraphSet, hides
from quadchase.lookup import closure
from quadchase.owl_dl.deciding import verdicts
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.context_ids import SharedContext, TautologyCopy
from quadchase.store.layout import DEFAULT_GRAPH_ID, Level
from quadchase.store.readable import context_set
from quadchase.store.session import quote
from quadchase.store.snapshot import Snapshot
from quadchase.system.cuts import Cuts
from quadchase.system.reports import Context, Counts, Status, Verdict
from quadchase.terms import DEFAULT_GRAPH, Term, plain


def _counts(snapshot: Snapshot, readable: GraphSet | None) -> str:
    snapshot.require_closure()
    implied = Closure(snapshot).implied
    parts = [
        f"SELECT g, count_if({levels.IS_ASSERTED}) AS asserted, count_if({levels.IS_INFERRED}) AS inferred "
        f"FROM quads WHERE {levels.visible_sql(Level.INFERRED)} AND {SharedContext.is_none_sql()} GROUP BY g",
        "SELECT g, 0, 0 FROM graphs",
        "SELECT id, 0, 0 FROM terms SEMI JOIN contexts ON text = graph",
        f"SELECT DISTINCT {TautologyCopy.original_sql()}, 0, 0 FROM clashes",
    ]
    if implied:
        parts.append(f"SELECT g, 0, size FROM ({implied})")
    sums = "sum(asserted)::BIGINT AS asserted, sum(inferred)::BIGINT AS inferred"
    admitted = context_set(snapshot, readable).sql
    return f"SELECT g, {sums} FROM ({' UNION ALL '.join(parts)}) WHERE {admitted} GROUP BY g"


def _unsatisfiable(
    snapshot: Snapshot, graphs: list[Term], budget: float
) -> Mapping[Term, tuple[tuple[str, ...], bool]]:
    if not (bounded := [graph for graph in graphs if snapshot.configuration.settings_of(graph).bounded]):
        return {}
    from quadchase.owl_dl.classifying.listing import unsatisfiable  # Other stores start faster without it.

    return unsatisfiable(snapshot, bounded, budget)


def _shown(graphs: Iterable[Term], readable: GraphSet | None) -> tuple[str, ...]:
    return tuple(plain(graph) for graph in graphs if not hides(readable, graph))


def contexts(
    snapshot: Snapshot,
    budget: float | None,
    graph: Term | None = None,
    offset: int = 0,
    limit: int | None = None,
    readable: GraphSet | None = None,
) -> list[Context]:
    """Those that hold a quad, were created, or have settings; in the order of their names.

    `budget` is the time for finding unsatisfiable classes. With None, they are not looked for.
    """
    for argument, count in (("offset", offset), ("limit", limit or 0)):
        if not isinstance(count, int) or not 0 <= count < 2**62:
            raise ParseError(f"{count!r} is not a value of {argument}", hint="use a whole number")
    only = "" if graph is None else f"WHERE text = {quote(graph)}"
    rows = snapshot.session.rows(
        f"SELECT g, text, asserted, inferred FROM terms JOIN ({_counts(snapshot, readable)}) ON id = g {only} "
        f"ORDER BY rtrim(text, '>') LIMIT {'ALL' if limit is None else limit} OFFSET {offset}"
    )
    found = defaultdict(list)
    is_all = graph is None and limit is None and readable is None
    for clash in clashes.listed(snapshot, None if is_all else [row[0] for row in rows]):
        found[clash.graph].append(clash)
    listed, judged, cuts = [], verdicts.read(snapshot), Cuts.of(snapshot)
    empty = {} if budget is None else _unsatisfiable(snapshot, [row[1] for row in rows], budget)
    for _, text, asserted, inferred in rows:
        name, settings = plain(text) or None, snapshot.configuration.settings_of(text)
        verdict = judged.get(text, verdicts.Consistency())
        followed = snapshot.configuration.followed_by(text)
        imports = _shown((source for source in settings.imports if source != text and source not in followed), readable)
        consistent: bool | None = not found[name]
        if consistent and (verdict.consistent is None or cuts.may_hide_a_clash(text)):
            consistent = None
        listed.append(
            Context(
                name,
                settings.regime,
                imports,
                settings.tautologies,
                asserted,
                inferred,
                consistent,
                tuple(found[name]),
                verdict.unhandled,
                *empty.get(text, ((), settings.bounded)),
                settings.follow_imports,
                tuple(name or None for name in _shown(followed, readable)),
            )
        )
    return listed


def inferred(snapshot: Snapshot, readable: GraphSet) -> int:
    """How many inferred quads the readable contexts have."""
    return int(snapshot.session.value(f"SELECT coalesce(sum(inferred), 0) FROM ({_counts(snapshot, readable)})"))


def counts(snapshot: Snapshot, readable: GraphSet | None = None) -> Counts:
    """To a role, there are no rules."""
    admitted, nodes, rules = context_set(snapshot, readable).sql, "nodes", len([*snapshot.configuration.bridge_rules()])
    if readable:
        quads = f"FROM {Closure(snapshot).quads()} WHERE {levels.visible_sql(Level.INFERRED)} AND {admitted}"
        nodes, rules = f"nodes SEMI JOIN (SELECT unnest([s, o]) AS id {quads}) USING (id)", 0
    clashing = f"FROM (SELECT {TautologyCopy.original_sql()} AS g FROM clashes) WHERE {admitted}"
    (row,) = snapshot.session.rows(
        f"SELECT NOT EXISTS ({clashing}), count(*), coalesce(sum(asserted), 0), coalesce(sum(inferred), 0), "
        f"(SELECT count(*) FROM {nodes}), {rules} FROM ({_counts(snapshot, readable)})"
    )
    judged = (one for graph, one in verdicts.read(snapshot).items() if not hides(readable, graph))
    undecided = any(one.consistent is None for one in judged) or Cuts.of(snapshot, readable).may_hide_a_clash(None)
    return Counts(None if row[0] and undecided else row[0], *row[1:])


def status(snapshot: Snapshot, verdict: Verdict, readable: GraphSet | None = None) -> Status:
    configuration = snapshot.configuration
    return Status(
        **vars(verdict),
        **vars(counts(snapshot, readable)),
        regime=configuration.defaults.regime,
        imports=_shown(configuration.defaults.imports, readable),
        tautologies=configuration.defaults.tautologies,
        follow_imports=configuration.defaults.follow_imports,
        **{name: getattr(configuration, name) for name in STORE_SETTINGS},
    )


def exists(snapshot: Snapshot, graph: Term, readable: GraphSet | None = None) -> bool:
    """Whether the graph holds a quad, asserted or inferred, or was created. The default graph always exists."""
    if hides(readable, graph):
        return graph == DEFAULT_GRAPH
    number = snapshot.dictionary.find([graph]).get(graph)
    if number is None or number == DEFAULT_GRAPH_ID:
        return number is not None
    if index := snapshot.counts:
        return closure.exists(index, number, infer=True)
    holding = Closure(snapshot).graphs
    return bool(snapshot.session.rows(f"FROM (FROM graphs UNION ALL {holding}) WHERE g = {number} LIMIT 1"))
