"""The safety test (Joseph et al., Definition 4.4), and the chain that shows why a write fails it."""

from typing import Any, NamedTuple

from quadchase.errors import UnsafeError
from quadchase.reasoning.clauses import Clause, Matcher
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Facts
from quadchase.store.layout import Kind
from quadchase.store.session import Session, id_list
from quadchase.syntax.algebra import Var
from quadchase.terms import nquad, plain, short

_INVENTED = f"earlier & 3 = {Kind.INVENTED}"


class _Node(NamedTuple):
    id: int
    clause: str
    origins: list[int]
    frontier: list[int]

    @property
    def builds_on(self) -> list[int]:
        return [term for term in self.frontier if term & 3 == Kind.INVENTED]


class Safety:
    def __init__(self, session: Session, matcher: Matcher, clauses: list[Clause], facts: Facts) -> None:
        self._session = session
        self._matcher = matcher
        self._clauses = {clause.key: clause for clause in clauses}
        self._facts = facts

    def check(self, new: str) -> None:
        """Refuse if one of the new nodes has the same origin contexts as one of its descendants."""
        twins = f"FROM (FROM nodes SEMI JOIN (SELECT DISTINCT origins FROM {new}) USING (origins))"
        if self._session.value(f"SELECT (SELECT count(*) {twins}) = count(*) FROM {new}"):
            return  # No older node has the origins of a new one.
        offender = self._session.value(
            "WITH RECURSIVE descent(node, origins, earlier) AS ("
            f"FROM (SELECT id, origins, unnest(frontier) AS earlier FROM {new}) WHERE {_INVENTED} UNION "
            "FROM (SELECT d.node, d.origins, unnest(n.frontier) AS earlier FROM nodes n JOIN descent d "
            "ON n.id = d.earlier) "
            f"WHERE {_INVENTED}) "
            "SELECT min(d.node) FROM nodes n JOIN descent d ON n.id = d.earlier AND n.origins = d.origins"
        )
        if offender is not None:
            raise self._refusal(offender)

    def _nodes(self, ids: list[int]) -> list[_Node]:
        sql = f"SELECT id, clause, origins, frontier FROM nodes WHERE id IN {id_list(set(ids))} ORDER BY id"
        return [_Node(*row) for row in self._session.rows(sql)] if ids else []

    def _path(self, offender: int) -> tuple[list[_Node], _Node]:
        """From a node that builds on none, through the descendant at fault, to the offender."""
        paths = {offender: self._nodes([offender])}
        origins = paths[offender][0].origins
        while True:
            steps = {earlier: path for path in paths.values() for earlier in path[0].builds_on}
            paths = {node.id: [node, *steps[node.id]] for node in self._nodes(list(steps))}
            if found := next((path for path in paths.values() if path[0].origins == origins), None):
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
