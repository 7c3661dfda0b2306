"""The step of a proof that a query rule makes: the facts of one solution, and what was absent, computed or counted."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

from quadchase.chase.proofs.derivations import Key, Note, Step
from quadchase.logic.query_rules import UNBOUND, QueryRule
from quadchase.query_rules.evaluation import Evaluator, Question
from quadchase.query_rules.history import History, Time
from quadchase.query_rules.path_witness import PathWitness
from quadchase.query_rules.restriction import older, restricted
from quadchase.query_rules.rows import Rows
from quadchase.store import levels
from quadchase.store.layout import Level, ScratchGraph
from quadchase.store.snapshot import Snapshot
from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.syntax.spelling import Spelling
from quadchase.terms import DEFAULT_GRAPH

Solution: TypeAlias = dict[a.Var, int]
Reason: TypeAlias = Key | Note
# A count shows the facts of so many of its solutions.
MAX_COUNTED = 20


def _variables(pattern: a.Pattern) -> list[a.Var]:
    return list(dict.fromkeys([*a.in_scope(pattern), *sorted(bodies.surely_bound(pattern))]))


def _within(graph: a.Node, pattern: a.Pattern) -> a.Pattern:
    return pattern if graph == DEFAULT_GRAPH else a.Graph(graph, pattern)


def _placed(test: a.Expression, graph: a.Node) -> a.Expression:
    """The test, for use outside the GRAPH in which it stands."""
    if isinstance(test, a.Call):
        return a.Call(test.function, tuple(_placed(argument, graph) for argument in test.arguments))
    return a.Exists(_within(graph, test.pattern)) if isinstance(test, a.Exists) else test


class _Witness:
    """For a fact of one batch. The terms that it computes on the way enter the snapshot's dictionary."""

    def __init__(self, snapshot: Snapshot, age: int) -> None:
        self._snapshot = snapshot
        self._dictionary = snapshot.dictionary
        self._session = snapshot.session
        self._age = age
        self._evaluator = Evaluator(snapshot, History(snapshot, older_than=age))

    def _solved(
        self, pattern: a.Pattern, known: Solution, shown: list[a.Var], most: int, is_joined: bool = True
    ) -> list[Solution]:
        """Unless the pattern `is_joined` with the known values, its solutions are compared with them afterwards."""
        limit = most if is_joined else None
        given = Rows.of(len(known), [tuple(known.values())])
        found, session = self._evaluator.solve(Question(pattern, shown, limit=limit), Time.NOW, given), self._session
        alike = "".join(
            f" AND c{place} = {known[one]}" for place, one in enumerate(shown) if one in known and not limit
        )
        rows = session.rows(f"FROM ({found.sql(session)}) WHERE true{alike} ORDER BY ALL LIMIT {most}") if found else []
        unbound = self._dictionary[UNBOUND]
        return [known | {one: term for one, term in zip(shown, row, strict=False) if term != unbound} for row in rows]

    def _holds(self, test: a.Expression, known: Solution) -> bool:
        return bool(self._solved(a.Filter(a.Given.of(tuple(known)), test), known, [], 1))

    def agreeing(
        self, pattern: a.Pattern, graph: a.Node, known: Solution, most: int = 1, sees_known: bool = False
    ) -> list[Solution]:
        """Solutions of the pattern that bind its known variables alike.

        With `sees_known`, they need only be compatible, and its outer filters see the known values.
        """
        tests: list[a.Expression] = []
        while sees_known and isinstance(pattern, a.Filter):
            tests.append(_placed(pattern.condition, graph))
            pattern = pattern.pattern
        pattern = _within(graph, pattern)
        own, inner = _variables(pattern), restricted(pattern, tuple(known))
        loose = [] if sees_known else [one for one in own if one in known and one not in bodies.surely_bound(pattern)]
        if not loose:
            joined: a.Pattern = a.Join((a.Given.of(tuple(known)), inner))
            return self._solved(a.Filter(joined, a.conjunction(tests)) if tests else joined, known, own, most)
        # A join would also accept a solution that leaves them unbound, and BOUND none that binds an invented node.
        return self._solved(inner, known, own, most, is_joined=False)

    def _spelling(self, solution: Solution) -> Spelling:
        texts = self._dictionary.texts(solution.values())
        return Spelling({variable: texts[term] for variable, term in solution.items()})

    def _id(self, node: a.Node, solution: Solution) -> int:
        return solution[node] if isinstance(node, a.Var) else self._dictionary.intern([node])[node]

    def _absent(self, pattern: a.Pattern, graph: a.Node, solution: Solution) -> Note:
        return Note("absent", self._spelling(solution).group(_within(graph, pattern)))

    def reasons(self, pattern: a.Pattern, graph: a.Node, solution: Solution) -> Iterator[Reason]:
        """Why the pattern has this solution."""
        match pattern:
            case a.Bgp(triples):
                for triple in triples:
                    yield from self._facts(triple, self._id(graph, solution), solution, pattern)
            case a.Join(parts):
                for part in parts:
                    yield from self.reasons(part, graph, solution)
            case a.Graph(name, inner):
                yield from self.reasons(inner, name, solution)
            case a.Union(parts):
                found = ((part, one) for part in parts for one in self._own(part, graph, solution))
                # The branch that gave the solution binds all that the others would have to.
                part, one = max(found, key=lambda pair: len(solution.keys() & _variables(pair[0])))
                yield from self.reasons(part, graph, one)
            case a.LeftJoin(left, right, condition):
                yield from self.reasons(left, graph, solution)
                optional = right if condition is None else a.Filter(right, condition)
                yield from self._present_or_absent(optional, graph, solution)
            case a.Minus(left, right):
                yield from self.reasons(left, graph, solution)
                # A match that shares no variable with the solution takes nothing away, and is not absent.
                if not self.agreeing(right, graph, seen := self._part(solution, left, graph), sees_known=True):
                    yield self._absent(right, graph, seen)
            case a.Filter(inner, condition):
                yield from self.reasons(inner, graph, solution)
                yield from self._tested(condition, graph, self._part(solution, inner, graph))
            case a.Extend(inner, variable, expression):
                yield from self.reasons(inner, graph, solution)
                yield from self._computed(variable, expression, graph, solution)
            case a.Select():
                yield from self._selected(pattern, graph, self._part(solution, pattern, graph))

    @staticmethod
    def _part(solution: Solution, pattern: a.Pattern, graph: a.Node) -> Solution:
        return {one: solution[one] for one in (*_variables(pattern), *a.mentioned(graph)) if one in solution}

    def _own(self, pattern: a.Pattern, graph: a.Node, solution: Solution) -> list[Solution]:
        return [solution | one for one in self.agreeing(pattern, graph, self._part(solution, pattern, graph))]

    def _facts(self, triple: a.Triple, g: int, solution: Solution, block: a.Bgp) -> Iterator[Key]:
        s, o = self._id(triple.s, solution), self._id(triple.o, solution)
        if isinstance(triple.p, a.Var | str):
            yield Key(g, s, self._id(triple.p, solution), o, ScratchGraph.NONE)
            return
        view = block.view if isinstance(block, a.BgpIn) else None
        condition = f"g = {g} AND {levels.visible_sql(Level.ASSERTED if view is a.View.ASSERTED else Level.INFERRED)}"
        condition += f" AND {levels.age_sql()} < {self._age}" if view is a.View.OLDER else ""
        for edge in PathWitness(self._snapshot, condition).between(s, triple.p, o):
            yield Key(g, *edge, ScratchGraph.NONE)

    def _present_or_absent(self, pattern: a.Pattern, graph: a.Node, solution: Solution) -> Iterator[Reason]:
        if found := self.agreeing(pattern, graph, solution, sees_known=True):
            yield from self.reasons(pattern, graph, found[0])
        elif self._holds(a.Exists(_within(graph, pattern)), solution):
            # A part deep inside it looks at the outer solution, so it has no solution of its own to show.
            yield Note("present", self._spelling(solution).group(_within(graph, pattern)))
        else:
            yield self._absent(pattern, graph, solution)

    def _tested(self, expression: object, graph: a.Node, solution: Solution) -> Iterator[Reason]:
        for node in a.walk(expression, stop=(a.Exists,)):
            if isinstance(node, a.Exists):
                reasons = list(self._present_or_absent(node.pattern, graph, solution))
                is_premise = any(isinstance(one, a.BgpIn) and one.view is a.View.OLDER for one in a.walk(node))
                # The side of an `||` that did not hold is no reason.
                if not (is_premise and reasons == [self._absent(node.pattern, graph, solution)]):
                    yield from reasons

    def _computed(
        self, variable: a.Var, expression: a.Expression, graph: a.Node, solution: Solution
    ) -> Iterator[Reason]:
        yield from self._tested(expression, graph, solution)
        if variable in solution and not isinstance(expression, a.Var | str):
            spelling = self._spelling(solution)
            yield Note("computed", f"{spelling.expression(expression)} = {spelling.node(variable)}")

    def _selected(self, select: a.Select, graph: a.Node, row: Solution) -> Iterator[Reason]:
        if select.group is not None:
            yield self._counted(select, select.group, graph, row)
        else:
            extended = select.where
            for variable, expression in select.projection:
                extended = extended if expression is None else a.Extend(extended, variable, expression)
            for solution in self.agreeing(extended, graph, row):
                yield from self.reasons(extended, graph, solution)
        if bodies.is_paged(select):
            yield Note("chosen", Spelling({}).page(select))

    def _counted(self, select: a.Select, group: tuple[a.Binding, ...], graph: a.Node, row: Solution) -> Note:
        members = select.where
        for variable, expression in group:
            members = members if expression is None else a.Extend(members, variable, expression)
        names = [*(key.variable for key in group), *a.mentioned(graph)]
        results = [(variable, expression) for variable, expression in select.projection if expression is not None]
        if hidden := [one for one in names if one not in row and one not in _variables(select)]:
            # Keys that are not projected: ask which group gave this row.
            wider = replace(select, projection=(*select.projection, *map(a.Binding, hidden)), limit=None, offset=None)
            row = next(iter(self.agreeing(wider, graph, row)), row)
        keys = {one: row[one] for one in names if one in row}
        found = self.agreeing(members, graph, keys, MAX_COUNTED + 1)
        shown, bare = self._spelling(row), Spelling({})
        totals = [f"{bare.expression(expression)} = {shown.node(one)}" for one, expression in results if one in row]
        totals += [bare.expression(select.having)] if select.having else []
        detail = f"{', '.join(totals) or 'a group'} over {self._spelling(keys).group(_within(graph, select.where))}"
        reasons = (one for member in islice(found, MAX_COUNTED) for one in self.reasons(select.where, graph, member))
        more = f", of whose solutions {MAX_COUNTED} are shown" if len(found) > MAX_COUNTED else ""
        return Note("counted", detail + more, tuple(dict.fromkeys(one for one in reasons if isinstance(one, Key))))


def _frontiers(snapshot: Snapshot, rule: QueryRule, goal: Key) -> Iterator[Solution]:
    """For each pattern of the head that the fact fits, what that says of the solution."""
    ids = snapshot.dictionary.find(node for quad in rule.rule.head for node in quad if isinstance(node, str))
    for quad in rule.rule.head:
        values: Solution = {}
        pairs = zip(quad, goal[:4], strict=True)
        if any(
            (values.setdefault(node, term) if isinstance(node, a.Var) else ids[node]) != term for node, term in pairs
        ):
            continue
        frontiers = [values]
        for place, variable in enumerate(rule.rule.existentials):
            if variable in values:
                node = f"id = {values[variable]} AND clause = '{rule.key}' AND variable = {place}"
                rows = snapshot.session.column(f"SELECT frontier FROM {snapshot.tables.nodes} WHERE {node}")
                frontiers = [dict(zip(rule.rule.frontier, row, strict=True)) for row in rows] if frontiers else []
        unbound = snapshot.dictionary[UNBOUND]
        yield from ({one: term for one, term in frontier.items() if term != unbound} for frontier in frontiers)


def step_to(snapshot: Snapshot, goal: Key, age: int) -> Step | None:
    """For a fact of this batch. The snapshot must be one that may be changed."""
    witness = _Witness(snapshot, age)
    for rule in snapshot.configuration.query_rules.values():
        body = older(rule.body)
        for known in _frontiers(snapshot, rule, goal):
            for solution in witness.agreeing(body, DEFAULT_GRAPH, known):
                reasons = list(dict.fromkeys(witness.reasons(body, DEFAULT_GRAPH, solution)))
                facts = tuple(one for one in reasons if isinstance(one, Key))
                return Step(rule.rule.name or "", facts, tuple(one for one in reasons if isinstance(one, Note)))
    return None
