"""From changed facts to seeds: the values of some variables in all solutions of a body that the change may touch."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from quadchase.chase.news import Change
from quadchase.logic.query_rules import QueryRule
from quadchase.logic.reads import Read, written_name
from quadchase.query_rules.evaluation import Question
from quadchase.query_rules.restriction import usable
from quadchase.query_rules.rows import Rows
from quadchase.sql.relation import select_list
from quadchase.sql.scans import Atom, Slot, may_match
from quadchase.store import levels
from quadchase.store.context_ids import SharedContext
from quadchase.store.index.runs import Record
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind, Level
from quadchase.store.session import Session
from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.terms import DEFAULT_GRAPH


class Sieve:
    """Finds the facts of a change that match a pattern."""

    def __init__(self, atom: Atom, type_id: int) -> None:
        assert atom.g is not None
        self.atom = atom
        self._type = type_id
        self._slots: tuple[Slot, ...] = (atom.g, atom.s, atom.p, atom.o)
        self._fixed = [(place, slot) for place, slot in enumerate(self._slots) if isinstance(slot, int)]
        first = [(place, self._slots.index(slot)) for place, slot in enumerate(self._slots) if isinstance(slot, a.Var)]
        self._same = [pair for pair in first if pair[0] != pair[1]]
        self._levels = range(
            levels.pack(atom.scratch_graph, Level.ASSERTED), levels.pack(atom.scratch_graph, atom.upto) + 1
        )

    def fits(self, record: Record) -> bool:
        return (
            record.level in self._levels
            and all(record[place] == term for place, term in self._fixed)
            and all(record[one] == record[other] for one, other in self._same)
            and not SharedContext.is_one(record.g)
            and (record.g != DEFAULT_GRAPH_ID or self.atom.g == DEFAULT_GRAPH_ID)
        )

    def may_fit(self, change: Change) -> bool:
        """For a change that is not listed."""
        return change.statistics is not None and may_match(self.atom, change.statistics, self._type)

    def _condition(self) -> str:
        tests = [levels.visible_sql(self.atom.upto, self.atom.scratch_graph), SharedContext.is_none_sql()]
        tests += [f"{'gspo'[place]} = {term}" for place, term in self._fixed]
        tests += [f"{'gspo'[one]} = {'gspo'[other]}" for one, other in self._same]
        return " AND ".join([*tests, *([f"g <> {DEFAULT_GRAPH_ID}"] if isinstance(self.atom.g, a.Var) else [])])

    def has_invented(self, session: Session, change: Change, variable: a.Var) -> bool:
        """Whether a fact that matches has an invented node for the variable."""
        place = self._slots.index(variable)
        if change.records is not None:
            return any(record[place] & 3 == Kind.INVENTED for record in change.records)
        condition = f"{self._condition()} AND {'gspo'[place]} & 3 = {Kind.INVENTED}"
        return bool(session.rows(f"FROM {change.rows} WHERE {condition} LIMIT 1"))

    def values(self, session: Session, changes: Iterable[Change], variables: Sequence[a.Var], below: int = 0) -> Rows:
        """Of the variables, in the facts that match. The listed ones are known to. `below` limits their batches."""
        places = [self._slots.index(variable) for variable in variables]
        shown = select_list(f"{'gspo'[place]} AS c{number}" for number, place in enumerate(places))
        condition = self._condition() + (f" AND stamp < {below}" if below else "")
        listed: list[tuple[int, ...]] = []
        queries = []
        for change in changes:
            if change.records is None:
                queries.append(f"SELECT {shown} FROM {change.rows} WHERE {condition}")
            else:
                records = (record for record in change.records if not below or record.batch < below)
                listed += (tuple([record[place] for place in places]) for record in records)
        parts = [Rows.of(len(places), listed)] if listed or not queries else []
        if queries:
            parts.append(Rows.found(session, len(places), f"SELECT DISTINCT * FROM ({' UNION ALL '.join(queries)})"))
        return Rows.united(session, parts)


def _pattern(g: a.Node, triple: a.Triple) -> a.Pattern:
    return a.Bgp((triple,)) if g == DEFAULT_GRAPH else a.Graph(g, a.Bgp((triple,)))


class Seeding:
    """How a change to one read of a rule leads to seeds: from its facts alone, or through what stands beside it."""

    def __init__(self, rule: QueryRule, read: Read, sieve: Sieve) -> None:
        self.read = read
        self.sieve = sieve
        self.own = tuple(dict.fromkeys(read.quad.variables))
        self.unseeing = [variable for variable in self.own if written_name(variable) in rule.unseeing]
        narrowing = usable(rule.body)
        # Sorted, so that the seeds of different reads can be united.
        self.direct = tuple(sorted(narrowing.intersection(self.own)))
        self._reached = tuple(sorted(narrowing.intersection(a.mentioned((read.quad, read.beside, read.link)))))
        keys = [bodies.surely_bound(one) for one in a.walk(rule.body, stop=(a.Exists,)) if isinstance(one, a.Select)]
        further = set(self._reached) - set(self.direct)
        is_vague = read.quad.s not in self.direct and read.quad.o not in self.direct
        self.needs_tracing = bool(further) and (is_vague or any(further & some for some in keys))

    @cached_property
    def tracer(self) -> Question:
        """It is given the values of `own`, and may find more seeds than there are, but never fewer."""
        read = self.read
        parts = [_pattern(quad.g, a.Triple(*quad[1:])) for quad in read.beside]
        parts += [_pattern(read.quad.g, read.link)] if read.link else []
        pattern: a.Pattern = a.Join((a.Given.of(self.own), *parts))
        if read.tests:
            pattern = a.Filter(pattern, a.conjunction(list(read.tests)))
        return Question(pattern, self._reached, certain=False)
