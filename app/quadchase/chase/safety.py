"""The safety test (Joseph et al., Definition 4.4), and the chain that shows why a write fails it."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from quadchase.chase.clauses import Clause, Matcher
from quadchase.errors import UnsafeError
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Facts
from quadchase.store.layout import Kind
from quadchase.store.session import Session, id_list
from quadchase.syntax.algebra import Var
from quadchase.terms import nquad, plain, short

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


def first_loop(session: Session, new: str, marks: Sequence[str]) -> int | None:
    """A node of the table that agrees with one of its descendants in these columns."""
    columns = ", ".join(marks)
    if new != "nodes":
        alike = f"FROM (FROM nodes SEMI JOIN (SELECT DISTINCT {columns} FROM {new}) USING ({columns}))"
        if session.value(f"SELECT (SELECT count(*) {alike}) = count(*) FROM {new}"):
            return None  # No older node is like a new one.
    offender: int | None = session.value(
        f"WITH RECURSIVE descent(node, {columns}, earlier) AS ("
        f"FROM (SELECT id, {columns}, unnest(frontier) AS earlier FROM {new}) WHERE {_INVENTED} UNION "
        f"FROM (SELECT d.node, {', '.join(f'd.{mark}' for mark in marks)}, unnest(n.frontier) AS earlier "
        f"FROM nodes n JOIN descent d ON n.id = d.earlier) WHERE {_INVENTED}) "
        f"SELECT min(node) FROM (SELECT id AS earlier, {columns} FROM nodes) JOIN descent USING (earlier, {columns})"
    )
    return offender


class Safety:
    """The test that no invented node builds on one that is like it. `marks` says when two nodes are alike."""

    def __init__(
        self, session: Session, matcher: Matcher, clauses: list[Clause], facts: Facts, marks: Sequence[str]
    ) -> None:
        self._session = session
        self._matcher = matcher
        self._clauses = {clause.key: clause for clause in clauses}
        self._facts = facts
        self._marks = marks

    def finds_a_loop(self, new: str) -> bool:
        return first_loop(self._session, new, self._marks) is not None

    def check(self, new: str) -> UnsafeError | None:
        """The refusal, if one of the new nodes is like one of its descendants."""
        offender = first_loop(self._session, new, self._marks)
        return None if offender is None else self._refusal(offender)

    def _nodes(self, ids: list[int]) -> list[_Node]:
        sql = f"SELECT id, clause, variable, origins, frontier FROM nodes WHERE id IN {id_list(set(ids))} ORDER BY id"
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
        (match,) = self._matcher.matches(clause, [(atom, self._facts) for atom in clause.body], [binding], variables)
        (row,) = self._session.rows(
            f"SELECT {select_list(map(c.name, variables))} FROM ({match.sql}) ORDER BY ALL LIMIT 1"
        )
        bound = dict(zip(variables, row, strict=False))
        return [
            [bound[slot] if isinstance(slot, Var) else slot for slot in atom.slots.values()] for atom in clause.body
        ]

    def _refusal(self, offender: int) -> UnsafeError:
        path, at_fault = self._path(offender)
        chain: list[dict[str, Any]] = []
        lines = []
        for node in path:
            premises = self._premises(node)
            text = self._matcher.c.dictionary.texts(
                [node.id, *node.origins, *(term for quad in premises for term in quad)]
            )
            rule = self._clauses[node.clause].name
            quads = [nquad(*(text[term] for term in quad)) for quad in premises]
            contexts = [text[graph] for graph in node.origins]
            chain.append(
                {
                    "node": text[node.id],
                    "rule": plain(rule),
                    "contexts": [plain(graph) or None for graph in contexts],
                    "quads": quads,
                }
            )
            lines.append(f"  {len(chain)}. rule {rule} invents {text[node.id]} in {', '.join(map(short, contexts))}")
            lines += [f"       from {quad}" for quad in quads]
        return UnsafeError(
            f"the write is unsafe: the node of step {len(path)} builds on that of step {path.index(at_fault) + 1}, "
            "and both start in the same contexts, so the chase might never end\n" + "\n".join(lines),
            hint=(
                "let one of these rules write to another context, "
                "or narrow its body so that it skips invented nodes: FILTER (BOUND(?x))"
            ),
            chain=chain,
        )
