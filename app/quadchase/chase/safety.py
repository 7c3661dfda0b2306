"""The safety test (Joseph et al., Definition 4.4), and the chain that shows why a write fails it."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from quadchase.chase.clauses import Clause, Matcher
from quadchase.errors import UnsafeError
from quadchase.logic.configuration import Configuration
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Facts
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import nquad, plain

_INVENTED = f"earlier & 3 = {Kind.INVENTED}"
BY_ORIGINS, BY_RULE = ("origins",), ("clause", "variable")


class _Node(NamedTuple):
    """A row of the table `nodes`."""

    id: int
    clause: str
    variable: int
    origins: list[int]
    frontier: list[int]

    @property
    def builds_on(self) -> list[int]:
        return [term for term in self.frontier if term & 3 == Kind.INVENTED]


class Chain(NamedTuple):
    """From named terms to a node that builds on one like it: as data, and for people. Steps count from 1."""

    steps: list[dict[str, Any]]
    lines: list[str]
    repeated: int  # The step whose node the last one is like.
    mend: str | None


def is_nameable(variable: Var) -> bool:
    """False for one that the rule writes as a blank node, or leaves unsaid in a path."""
    return not variable.blank and not variable.name.startswith("#")


def filter_mend(configuration: Configuration, key: str, variables: Sequence[Var]) -> str:
    tests = " && ".join(f"BOUND({variable})" for variable in variables)
    return f"add FILTER ({tests}) to {configuration.place_of(key)}"


def first_loop(snapshot: Snapshot, new: str, marks: Sequence[str]) -> int | None:
    """A node of the table that agrees with one of its descendants in these columns."""
    session, tables, columns = snapshot.session, snapshot.tables, ", ".join(marks)
    if new != tables.nodes:
        alike = f"FROM (FROM {tables.nodes} SEMI JOIN (SELECT DISTINCT {columns} FROM {new}) USING ({columns}))"
        if session.value(f"SELECT (SELECT count(*) {alike}) = count(*) FROM {new}"):
            return None  # No older node is like a new one.
    offender: int | None = session.value(
        f"WITH RECURSIVE descent(node, {columns}, earlier) AS ("
        f"FROM (SELECT id, {columns}, unnest(frontier) AS earlier FROM {new}) WHERE {_INVENTED} UNION "
        f"FROM (SELECT d.node, {', '.join(f'd.{mark}' for mark in marks)}, unnest(n.frontier) AS earlier "
        f"FROM {tables.nodes} n JOIN descent d ON n.id = d.earlier) WHERE {_INVENTED}) "
        f"SELECT min(node) FROM (SELECT id AS earlier, {columns} FROM {tables.nodes}) "
        f"JOIN descent USING (earlier, {columns})"
    )
    return offender


class Safety:
    """The test that no invented node builds on one that is like it.

    There are only so many rules and sets of origins, so a chase that passes it ends.
    """

    def __init__(
        self, snapshot: Snapshot, matcher: Matcher, configuration: Configuration, clauses: list[Clause]
    ) -> None:
        self._configuration = configuration
        self._snapshot = snapshot
        self._session = snapshot.session
        self._matcher = matcher
        self._clauses = {clause.key: clause for clause in clauses}
        self._facts = Facts.of(snapshot)
        self._marks = BY_ORIGINS if configuration.termination == "safe" else BY_ORIGINS + BY_RULE

    def finds_a_loop(self, new: str) -> bool:
        return first_loop(self._snapshot, new, self._marks) is not None

    def offender(self, new: str) -> int | None:
        """One of the new nodes that is like one of its descendants."""
        return first_loop(self._snapshot, new, self._marks)

    def _nodes(self, ids: list[int]) -> list[_Node]:
        sql = (
            f"SELECT id, clause, variable, origins, frontier FROM {self._snapshot.tables.nodes} "
            f"WHERE id IN {id_list(set(ids))} ORDER BY id"
        )
        return [_Node(*row) for row in self._session.rows(sql)] if ids else []

    def _path(self, offender: int) -> tuple[list[_Node], _Node]:
        """From a node that builds on none, through the descendant at fault, to the offender."""
        paths = {offender: self._nodes([offender])}
        marks = attrgetter(*self._marks)
        look = marks(paths[offender][0])
        while True:
            steps = {earlier: path for path in paths.values() for earlier in path[0].builds_on}
            paths = {node.id: [node, *steps[node.id]] for node in self._nodes(list(steps))}
            if found := next((path for path in paths.values() if marks(path[0]) == look), None):
                break
        at_fault = found[0]
        while found[0].builds_on:
            found = [*self._nodes(found[0].builds_on[:1]), *found]
        return found, at_fault

    def _premises(self, node: _Node) -> list[list[int]]:
        clause, c = self._clauses[node.clause], self._matcher.c
        values = select_list(
            f"{term}::BIGINT AS {c.name(var)}" for var, term in zip(clause.frontier, node.frontier, strict=True)
        )
        binding = Relation(f"SELECT {values}", dict.fromkeys(clause.frontier, Column(1)), 1)
        variables = list(dict.fromkeys(var for atom in clause.body for var in atom.variables))
        for match in self._matcher.matches(clause, [(atom, self._facts) for atom in clause.body], [binding], variables):
            items = select_list(map(c.name, variables))
            for row in self._session.rows(f"SELECT {items} FROM ({match.sql}) ORDER BY ALL LIMIT 1"):
                bound = dict(zip(variables, row, strict=False))
                slots = [atom.slots.values() for atom in clause.body]
                return [[bound[slot] if isinstance(slot, Var) else slot for slot in quad] for quad in slots]
        return []

    def chain(self, offender: int) -> Chain:
        path, at_fault = self._path(offender)
        configuration, clauses = self._configuration, self._clauses
        steps: list[dict[str, Any]] = []
        lines: list[str] = []
        for node in path:
            premises = self._premises(node)
            text = self._matcher.c.dictionary.texts(
                [node.id, *node.origins, *(term for quad in premises for term in quad)]
            )
            contexts, rule_set = [text[graph] for graph in node.origins], configuration.set_of(node.clause)
            steps.append(
                {
                    "node": text[node.id],
                    "rule": plain(clauses[node.clause].name),
                    "rule_set": rule_set.name,
                    "line": rule_set.rules[node.clause].line,
                    "text": configuration.text_of(node.clause),
                    "contexts": [plain(graph) or None for graph in contexts],
                    "quads": [nquad(*(text[term] for term in quad)) for quad in premises],
                }
            )
            # A label is a digest, which tells people nothing.
            shown = {number: configuration.spelled(term) for number, term in text.items()}
            shown |= {one.id: f"_:node{number}" for number, one in enumerate(path, 1)}
            where = ", ".join(shown[graph] for graph in node.origins)
            lines.append(f"  {len(steps)}. {configuration.place_of(node.clause)} invents {shown[node.id]} in {where}")
            if all(earlier.clause != node.clause for earlier in path[: len(steps) - 1]):
                lines.append(f"       {steps[-1]['text']}")
            lines += [f"       from {_premise(quad, shown)}" for quad in premises]
        last = zip(clauses[path[-1].clause].frontier, path[-1].frontier, strict=True)
        variables = [variable for variable, term in last if term == path[-2].id and is_nameable(variable)]
        mend = filter_mend(configuration, path[-1].clause, variables[:1]) if variables else None
        return Chain(steps, lines, path.index(at_fault) + 1, mend)

    def refusal(self, offender: int) -> UnsafeError:
        """For a store that accepts safe rules only."""
        chain = self.chain(offender)
        mends = [
            chain.mend,
            "let a rule of this chain write to another context",
            "use --termination auto, which accepts more",
        ]
        return UnsafeError(
            f"the write is unsafe: the node of step {len(chain.steps)} builds on that of step {chain.repeated}, "
            "and both start in the same contexts, so the chase might never end\n" + "\n".join(chain.lines),
            hint="; or ".join(filter(None, mends)),
            chain=chain.steps,
        )


def _premise(quad: list[int], shown: dict[int, str]) -> str:
    *triple, g = quad
    return " ".join(shown[term] for term in triple) + (f" in {shown[g]}" if g != DEFAULT_GRAPH_ID else "")
