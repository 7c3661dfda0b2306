"""The grammar of a rule's body: SPARQL's patterns, and NOT, SET and GROUP from the draft of SPARQL 1.2 RL."""

from typing import NoReturn

from quadchase.errors import UnsupportedError
from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.syntax.query import PatternParser, joined
from quadchase.syntax.tokens import Token
from quadchase.terms import QC

_VARYING = ("RAND()", "NOW()", "UUID()", "STRUUID()", "BNODE()")


class BodyParser(PatternParser):
    """A parser that reads the bodies of rules too. `is_conjunctive` holds while the body is quads and filters."""

    own_elements = ("NOT", "SET", "GROUP")

    def __init__(self, text: str, base: str | None = None) -> None:
        super().__init__(text, base)
        self.start_rule()

    def start_rule(self) -> None:
        self.places: dict[a.Var, Token] = {}
        self.labels = {}
        self.is_conjunctive = True
        self._negations: dict[a.Exists, Token] = {}

    def uses(self, feature: str, token: Token) -> None:
        if feature in _VARYING:
            self.refuse(feature, token, "a rule must give the same result each time; build the value from the data")
        if feature == "SERVICE":
            self.refuse(feature, token, "rules fetch nothing; load the data first")
        self.is_conjunctive &= feature == "a blank node"

    def refuse(self, feature: str, token: Token, hint: str) -> NoReturn:
        self.fail(f"{feature} cannot be used in a rule", token, hint, UnsupportedError)

    def variable(self) -> a.Var:
        token = self.token
        variable = super().variable()
        self.places.setdefault(variable, token)
        return variable

    def variable_or_iri(self) -> a.Node:
        token = self.token
        name = super().variable_or_iri()
        if name == QC.origins:
            self.fail("rules can neither read nor write qc:origins", token, error=UnsupportedError)
        return name

    def graph_group(self, token: Token) -> a.Graph:
        graph = super().graph_group(token)
        inner = graph.pattern
        if self.is_conjunctive and any(isinstance(one, a.Graph) and one.name == graph.name for one in a.walk(inner)):
            return graph
        if not bodies.needs_a_fact(inner):
            self.is_conjunctive = False
            if isinstance(graph.name, a.Var):
                detail = f"in a rule, GRAPH {graph.name} must hold a triple pattern that every solution matches"
                hint = f"put GRAPH {graph.name} inside the NOT, the OPTIONAL or the GROUP, and not around it"
                self.fail(detail, token, hint, UnsupportedError)
        return graph

    def ground_group(self) -> a.Pattern:
        """A group, which matches only asserted quads if GROUND or DATA stands before it."""
        if not self.at("GROUND", "DATA"):
            return self.group()
        self.uses("GROUND", self.advance())
        return bodies.in_view(self.group(), a.View.ASSERTED)

    def own_element(self, left: a.Pattern, filters: list[a.Expression]) -> a.Pattern:
        token = self.advance()
        self.uses(token.kind, token)
        if token.kind == "SET":
            return self._set(left)
        if token.kind == "GROUP":
            return joined(left, self._grouped(left))
        if self.at("EXISTS"):
            self.unexpected("'{'", "write NOT { … }, or FILTER NOT EXISTS { … }")
        exists = a.Exists(self.ground_group())
        self._negations[exists] = token
        filters.append(a.Call("!", (exists,)))
        return left

    def _assignment(self, taken: list[a.Var]) -> a.Binding:
        token, form = self.token, "the new variable comes first: SET (?n := ?v + 1), or [ ?n := COUNT(*) ]"
        if not self.at("var"):
            self.unexpected("a variable", form)
        variable = self.variable()
        if self.token.text != ":" or not self.text.startswith(":=", self.token.start):
            self.fail(f"expected ':=' after {variable}", hint=form)
        if variable in taken:
            self.fail(f"{variable} is in use already", token, "':=' needs a new variable; to compare, use FILTER")
        self.advance()
        self.expect("=")
        return a.Binding(variable, self.expression())

    def _set(self, left: a.Pattern) -> a.Pattern:
        self.expect("(")
        variable, expression = self._assignment(a.in_scope(left))
        self.expect(")")
        assert expression is not None
        return _bound(a.Extend(left, variable, expression), [variable])

    def _grouped(self, left: a.Pattern) -> a.Pattern:
        """`GROUP BY ?k { … } [ ?n := … ]`. A key that the group does not bind takes its values from `left`."""
        keys: dict[a.Var, Token] = {}
        if self.accept("BY"):
            if not self.at("var"):
                self.unexpected("a variable", "for one group of all solutions, leave out BY: GROUP { … } [ … ]")
            while not keys or self.at("var"):
                token = self.token
                keys[self.variable()] = token
        outer = a.Select(left, tuple(a.Binding(key) for key in keys if key in a.in_scope(left)), distinct=True)
        where = self.group(outer if outer.projection else a.Bgp())
        alone = bodies.rebuilt(where, lambda node: a.Bgp() if node == outer else node)
        if bodies.surely_bound(alone).issuperset(binding.variable for binding in outer.projection):
            where = alone
        for key, token in keys.items():
            if key not in a.in_scope(where):
                self.fail(f"neither the group nor a pattern before it binds the key {key}", token)
        totals = self._totals(list(keys), a.in_scope(left))
        group = tuple(map(a.Binding, keys))
        return _bound(a.Select(where, (*group, *totals), group=group), [total.variable for total in totals])

    def _totals(self, keys: list[a.Var], taken: list[a.Var]) -> list[a.Binding]:
        self.expect("[", "'[' and the aggregates, such as [ ?n := COUNT(*) ]")
        totals: list[a.Binding] = []
        while not totals or self.accept(","):
            token, known = self.token, [*keys, *(total.variable for total in totals)]
            self.aggregates_allowed = True
            totals.append(self._assignment([*known, *taken]))
            self.aggregates_allowed = False
            for used in a.mentioned(totals[-1].expression, stop=(a.Aggregate, a.Exists)):
                if used not in known:
                    hint = f"add {used} to GROUP BY, or use an aggregate such as MIN({used})"
                    self.fail(f"{used} is not a group key", token, hint)
        self.expect("]", "',' or ']'")
        return totals

    def check_scopes(self, pattern: a.Pattern, outer: set[a.Var], unseen: set[a.Var]) -> None:
        """Refuse a test of a variable that it cannot see. `outer` come from around an EXISTS, `unseen` from beyond."""
        own = outer | set(a.in_scope(pattern))
        match pattern:
            case a.Filter(inner, condition):
                self._check_condition(condition, own, unseen)
                parts: tuple[a.Pattern, ...] = (inner,)
            case a.LeftJoin(left, right, optional):
                self._check_condition(optional, own, unseen)
                parts = (left, right)
            case a.Minus(left, right):
                parts = (left, right)
            case a.Join(parts):
                pass
            case a.Union(parts):
                own = outer
            case a.Extend(inner, _, expression):
                self._check_computed(expression, outer | set(a.in_scope(inner)))
                parts = (inner,)
            case a.Graph(_, inner):
                parts = (inner,)
            case a.Select(where):
                named = [binding.variable for binding in (*pattern.projection, *(pattern.group or ())) if binding[1]]
                clauses = (pattern.projection, pattern.group, pattern.having, pattern.order)
                self._check_computed(clauses, {*a.in_scope(where), *named, *a.mentioned(pattern.values)})
                parts, outer, own, unseen = (where,), set(), set(), set()
            case _:
                return
        for part in parts:
            self.check_scopes(part, outer, unseen | own)

    def _check_condition(self, condition: a.Expression | None, seen: set[a.Var], unseen: set[a.Var]) -> None:
        for node in a.walk(condition, stop=(a.Exists,)):
            if isinstance(node, a.Var) and node not in seen:
                self.fail_in_filter(node)
            if isinstance(node, a.Exists):
                for variable in a.in_scope(node.pattern) if node in self._negations else ():
                    if variable in unseen - seen:
                        detail = f"this NOT cannot see {variable}, which is bound outside its braces"
                        hint = f"move the NOT beside the pattern that binds {variable}, with any GRAPH inside it"
                        self.fail(detail, self._negations[node], hint)
                self.check_scopes(node.pattern, seen, set())

    def _check_computed(self, expression: object, seen: set[a.Var]) -> None:
        for variable in a.mentioned(expression, stop=(a.Exists,)):
            if variable not in seen and variable in self.places:
                hint = "BIND and SET see what stands before them in their braces, and a subquery sees its own pattern"
                self.fail(f"{variable} is never bound where it is used", self.places[variable], hint)

    def fail_in_filter(self, variable: a.Var) -> NoReturn:
        hint = "a FILTER sees the variables of its own braces: move it outward"
        self.fail(f"a FILTER uses {variable}, which no pattern of its group binds", self.places[variable], hint)


def _bound(pattern: a.Pattern, variables: list[a.Var]) -> a.Pattern:
    return a.Filter(pattern, a.conjunction([a.Call("BOUND", (variable,)) for variable in variables]))
