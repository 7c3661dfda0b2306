"""A query rule: one whose body is more than the chase can join, and so runs as a query."""

import re
from dataclasses import dataclass
from functools import cached_property

from quadchase.logic.reads import Read, Way, reads_of
from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.terms import QC, Term, is_iri, is_literal

# Takes the place of a variable of the head that a solution leaves unbound. No IRI of a user holds a space.
UNBOUND = QC["not bound"]
_WITH_SCHEME = r'"[a-zA-Z][\w+.-]*:[^"]*"'
_CHOOSING = ("IF", "COALESCE", "MIN", "MAX", "SAMPLE")


def _start_of_iri(expression: a.Expression) -> Term | None:
    """For `IRI(CONCAT("http://…", …))`, the first literal, unless a base IRI could come before it."""
    match expression:
        case a.Call("IRI", (a.Call("CONCAT", (str(start), *_)), *_)) if re.fullmatch(_WITH_SCHEME, start):
            return start
    return None


@dataclass(frozen=True, eq=False)
class QueryRule:
    """`key` is the rule's own in `RuleSet.rules`."""

    key: str
    rule_set: str
    rule: a.Rule

    @cached_property
    def body(self) -> a.Pattern:
        assert self.rule.where is not None
        return bodies.prepared(self.rule.where)

    @cached_property
    def reads(self) -> list[Read]:
        return reads_of(self.body)

    @property
    def is_monotone(self) -> bool:
        return all(read.way is Way.MATCHES for read in self.reads)

    @cached_property
    def _assigned(self) -> dict[a.Var, list[a.Expression]]:
        found: dict[a.Var, list[a.Expression]] = {}
        for node in a.walk(self.body, stop=(a.Exists,)):
            if isinstance(node, a.Extend | a.Binding) and node.expression is not None:
                found.setdefault(node.variable, []).append(node.expression)
        return found

    def _makes_terms(self, expression: a.Expression, seen: frozenset[a.Var] = frozenset()) -> bool:
        """Whether its value can be a term that is neither in the store nor in the rule."""
        if isinstance(expression, a.Var):
            sources = () if expression in seen else self._assigned.get(expression, ())
            return any(self._makes_terms(source, seen | {expression}) for source in sources)
        if isinstance(expression, a.Call) and expression.function in _CHOOSING:
            options = expression.arguments[1:] if expression.function == "IF" else expression.arguments
            return any(self._makes_terms(option, seen) for option in options)
        return isinstance(expression, a.Call | a.Aggregate)

    @cached_property
    def computed(self) -> list[a.Var]:
        """The variables of the head for which the body makes new terms."""
        matched = bodies.surely_bound(self.body)
        return [variable for variable in self.rule.frontier if variable not in matched and self._makes_terms(variable)]

    def is_strict(self, read: Read) -> bool:
        """Whether the facts that it reads must be complete before the rule runs. Asserted ones always are."""
        return not read.is_asserted and (read.way is not Way.MATCHES or bool(self.computed))

    @cached_property
    def select(self) -> a.Select:
        """The query whose solutions its head takes."""
        return a.Select(self.body, tuple(map(a.Binding, self.rule.frontier)), distinct=True)

    @cached_property
    def strict_reads(self) -> list[Read]:
        return list(filter(self.is_strict, self.reads))

    def is_literal(self, variable: a.Var) -> bool:
        """Whether the variable is known to bind nothing but literals."""

        def gives_one(expression: a.Expression) -> bool:
            if isinstance(expression, a.Call | a.Aggregate):
                return expression.function not in (*_CHOOSING, "IRI")
            return isinstance(expression, str) and is_literal(expression)

        return all(map(gives_one, self._sources(variable)))

    def tests_of(self, variable: a.Var) -> list[a.Expression]:
        """Tests of the variable alone, which hold wherever a solution binds it."""
        sources, body = self._sources(variable), self.body
        found: list[a.Expression] = []
        if all(isinstance(source, str) and is_iri(source) for source in sources):
            found.append(a.Call("IN", (variable, *sources)))
        elif len(sources) == 1 and (start := _start_of_iri(sources[0])):
            found.append(a.Call("STRSTARTS", (a.Call("STR", (variable,)), start)))
        while isinstance(body, a.Filter):
            alone = (test for test in a.conjuncts(body.condition) if a.mentioned(test) == [variable])
            found += (test for test in alone if not a.exists_in(test))
            body = body.pattern
        return found

    @cached_property
    def unseeing(self) -> set[str]:
        """The names of the variables that bind no invented node because a subquery selects, groups or counts them."""
        found: set[a.Var] = set()
        for select in (one for one in a.walk(self.body) if isinstance(one, a.Select)):
            clauses = (select.projection, select.group, select.having, select.order)
            found.update(a.mentioned(clauses, stop=(a.Exists,)))
            if any(isinstance(one, a.Aggregate) and one.argument is None for one in a.walk(clauses)):
                found.update(a.in_scope(select.where))
        return {variable.name for variable in found}

    def _sources(self, variable: a.Var) -> list[a.Expression]:
        """The expressions of which one gives the variable its value. A variable that is matched is its own."""

        def options(expression: a.Expression) -> list[a.Expression]:
            if isinstance(expression, a.Call) and expression.function in ("IF", "COALESCE"):
                return [one for part in expression.arguments[expression.function == "IF" :] for one in options(part)]
            return [expression]

        if any(variable in a.mentioned(one) for one in a.walk(self.body) if isinstance(one, a.Bgp | a.Values)):
            return [variable]
        return [one for expression in self._assigned.get(variable, [variable]) for one in options(expression)]
