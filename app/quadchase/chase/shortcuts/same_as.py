"""Folds each large class of equal names onto its least one, the leader, so that its facts are not squared.

The others are aliases: their facts are copied to the leader, and none is copied to them. `?leader qc:leads
?alias` records this in the context's scratch graph. Predicates are not folded, nor is the standard vocabulary.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from quadchase.chase.clauses import CONTEXT, Clause, Delta
from quadchase.chase.fact_writer import FactWriter
from quadchase.logic.regime import EQUALITY, EqualityRules
from quadchase.sql.scans import Atom, Facts
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.context_sets import ContextSet
from quadchase.store.dictionary import Dictionary
from quadchase.store.draft import Draft
from quadchase.store.fact_conditions import Condition
from quadchase.store.index.runs import Record
from quadchase.store.layout import Kind, Provenance, ScratchGraph
from quadchase.store.scopes import Scopes
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import OWL, QC

# A class of at most so many names is cheaper to store whole than to expand in every query.
STORED_WHOLE = 12
_X, _Y, _Z = map(Var, "xyz")
_STANDARD = f"prefix(text, '<http://www.w3.org/') OR prefix(text, '<{QC.base}')"


def _leads(snapshot: Snapshot) -> str:
    return f"{snapshot.tables.quads} WHERE p = {snapshot.dictionary[QC.leads]} AND {levels.IN_WORK}"


def _no_alias(snapshot: Snapshot, place: str) -> Condition:
    leads = snapshot.dictionary[QC.leads]
    return Condition(
        f"(g::HUGEINT << 64) + {place} NOT IN (SELECT (g::HUGEINT << 64) + o FROM {_leads(snapshot)})",
        lambda fact, draft: not _is_alias(draft, fact.g, getattr(fact, place), leads),
    )


def sparing(snapshot: Snapshot, equals: Clause) -> Clause:
    """The rule for qc:equals, without the conclusions that point at an alias."""
    (atom,) = equals.body
    return replace(equals, body=(replace(atom, condition=_no_alias(snapshot, "o")),))


def among_leaders(snapshot: Snapshot, equating: Clause) -> Clause:
    """A rule that makes two terms equal, without the pairs of aliases, which are as many as their square."""
    (head,) = equating.head

    def narrowed(atom: Atom) -> Atom:
        place = next((place for place in "so" if atom.slots[place] in (head.s, head.o)), None)
        is_free = place and not atom.condition and atom.scratch_graph == ScratchGraph.NONE
        return replace(atom, condition=_no_alias(snapshot, place)) if place and is_free else atom

    return replace(equating, body=tuple(map(narrowed, equating.body)))


def _is_alias(draft: Draft, g: int, name: int, leads: int) -> bool:
    marks = draft.match((g, None, leads, name)) if draft.present[leads, None] else ()
    return any(levels.scratch_graph_of(mark.level) == ScratchGraph.WORK for mark in marks)


def may_fold(draft: Draft, ids: Dictionary, facts: Iterable[Record]) -> bool:
    """False if the facts make no class of equal names large, and add to none that is folded.

    The rules of equality then conclude all that `Folding` would.
    """
    same, leads = ids[OWL.sameAs], ids[QC.leads]
    seen: set[tuple[int, int]] = set()
    for g, s, p, o, *_ in facts:
        if p != same or (g, s) in seen or s == o or Kind.LITERAL in (s & 3, o & 3):
            continue
        names, pending = {s}, [s]
        while pending:
            name = pending.pop()
            if _is_alias(draft, g, name, leads):
                return True
            for fact in chain(draft.match((g, name, same, None)), draft.match((g, None, same, name))):
                other = fact.o if fact.s == name else fact.s
                if other not in names and other & 3 != Kind.LITERAL:
                    names.add(other)
                    pending.append(other)
                    if len(names) > STORED_WHOLE:
                        return True
        seen.update((g, name) for name in names)
    return False


def steps(ids: Dictionary, names: EqualityRules, scope: ContextSet) -> list[Clause]:
    """What folding concludes, besides symmetry, follows by these."""
    same = Atom(CONTEXT, _X, ids[OWL.sameAs], _Y, graphs=scope)
    downward = replace(same, s=_Y, o=_Z, descending=True)
    return [
        Clause(names.transitivity, (replace(same, o=_Z).unrestricted,), (same, downward)),
        Clause(QC["rule:equals"], (Atom(CONTEXT, _X, ids[QC.leads], _Y, ScratchGraph.WORK),), (same,)),
    ]


def copying_clauses(ids: Dictionary, names: EqualityRules, scope: ContextSet, pattern: Atom) -> list[Clause]:
    """Clauses that store the aliases' facts which match a pattern of CONTEXT: objects first, then subjects."""
    leads = Atom(CONTEXT, _X, ids[QC.leads], pattern.s, ScratchGraph.WORK, graphs=scope & pattern.graphs)
    head = pattern.unrestricted
    halfway = replace(head, s=_Y)
    return [
        Clause(names.object, (halfway,), (replace(leads, o=head.o), replace(halfway, o=_X)), local=True),
        Clause(names.subject, (head,), (leads, replace(head, s=_X)), local=True),
    ]


class Folding:
    """The step of the chase that finds the leaders of large classes of equal names."""

    def __init__(self, snapshot: Snapshot, writer: FactWriter) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._ids = snapshot.dictionary
        self._writer = writer

    def fold(self, delta: Delta, scopes: Scopes, lost: Facts | None) -> None:
        """Bring up to date the classes that have gained an equality, or whose marks are among the lost facts."""
        session, same, leads = self._session, self._ids[OWL.sameAs], self._ids[QC.leads]
        statistics = self._writer.statistics
        total, new = (getattr(one.predicates().get(same), "rows", 0) for one in (statistics, delta.new.statistics))
        if not (lost or (new and (total > STORED_WHOLE or leads in statistics.predicates(ScratchGraph.WORK)))):
            return
        folding = scopes.contexts(lambda settings: settings.rules in EQUALITY, tautology_copies=False)
        equal = (
            f"SELECT g, s, o FROM {self._snapshot.tables.quads} WHERE p = {same} AND {levels.NOT_SCRATCH} AND s <> o "
            f"AND {SharedContext.is_none_sql()} AND {folding.sql} "
            f"AND s & 3 <> {Kind.LITERAL} AND o & 3 <> {Kind.LITERAL}"
        )
        pairs = f"SELECT g, s, o, 0 AS step FROM ({equal}) UNION ALL SELECT g, o, s, 1 FROM ({equal})"
        if 2 * new < total:
            seeds = f"{equal} AND {delta.new.condition}"
            seeds += f" UNION ALL SELECT g, s, o FROM {lost.table} WHERE p = {leads}" if lost else ""
            pairs = (
                f"WITH RECURSIVE near(g, s) AS (SELECT g, unnest([s, o]) FROM ({seeds}) UNION "
                f"SELECT g, o FROM ({pairs}) SEMI JOIN near USING (g, s)) FROM ({pairs}) SEMI JOIN near USING (g, s)"
            )
        edges, size = session.temporary("edges", f"SELECT g, s, o, min(step) AS step FROM ({pairs}) GROUP BY g, s, o")
        if size:
            labels, step = self._find_leaders(edges)
            fact, mark = (
                levels.pack_sql(graph, Provenance.FROM_REGIME) for graph in (ScratchGraph.NONE, ScratchGraph.WORK)
            )
            facts = (
                f"SELECT g, s, {same}::BIGINT AS p, o, {fact} AS level, step FROM {edges} WHERE step > 0 "
                f"UNION ALL SELECT g, leader, {leads}, name, {mark}, {step} "
                f"FROM ({self._aliases(labels)})"
            )
            self._writer.derive_in_steps(f"({facts})", size, step + 1, scopes)
            session.drop(labels)
        session.drop(edges)

    def _find_leaders(self, edges: str) -> tuple[str, int]:
        """Each name takes on the least name that a neighbour knows, until all know the leader.

        What a name learns is added to the edges, so that distances halve and each addition has a short proof.
        """
        session, step = self._session, 2
        while True:
            labels, _ = session.temporary(
                "labels", f"SELECT g, s AS name, least(s, min(o)) AS leader FROM {edges} GROUP BY g, s"
            )
            offers = (
                f"SELECT e.g, s, min(leader) AS offer FROM {edges} e JOIN {labels} l ON l.g = e.g AND name = o "
                "GROUP BY e.g, s"
            )
            if not session.run(
                f"INSERT INTO {edges} SELECT e.g, unnest([s, offer]), unnest([offer, s]), unnest([{step}, {step + 1}]) "
                f"FROM ({offers}) e JOIN {labels} l ON l.g = e.g AND name = s WHERE offer < leader"
            ):
                return labels, step
            session.drop(labels)
            step += 2

    def _aliases(self, labels: str) -> str:
        """A class that has been folded stays so."""
        marked = f"(SELECT DISTINCT g, o AS name, true AS marked FROM {_leads(self._snapshot)})"
        folded = (
            f"SELECT g, leader FROM {labels} LEFT JOIN {marked} USING (g, name) GROUP BY g, leader "
            f"HAVING count(*) > {STORED_WHOLE} OR bool_or(marked)"
        )
        members = f"FROM {labels} SEMI JOIN ({folded}) USING (g, leader) WHERE name <> leader"
        return (
            f"SELECT g, name, leader FROM {self._snapshot.tables.terms} JOIN ({members}) ON id = name "
            f"WHERE NOT ({_STANDARD})"
        )
