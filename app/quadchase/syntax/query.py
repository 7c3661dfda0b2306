"""The grammar of graph patterns and queries, translated to the algebra as it is read."""

import re
from collections.abc import Mapping
from dataclasses import replace

from quadchase.syntax import algebra as a
from quadchase.syntax.algebra import Binding, Expression, Pattern, Var
from quadchase.syntax.bodies import surely_bound
from quadchase.syntax.expressions import CALLS, ExpressionParser
from quadchase.syntax.tokens import Token
from quadchase.syntax.triples import IRIS, LITERALS, SUBJECTS
from quadchase.terms import Term

_FEATURES = ("OPTIONAL", "MINUS", "BIND", "VALUES", "SERVICE")
_UPDATES = ("INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE")
_LARGEST = 2**61
_EMPTY = a.Bgp()
# The base may be the path of a file, so an endpoint gets it only if it may need it.
_NEEDS_A_BASE = re.compile(r"<(?![a-z][\w+.-]*:)[^<>\s]*>|\b[iu]ri\b", re.IGNORECASE)


def joined(left: Pattern, right: Pattern) -> Pattern:
    if left == _EMPTY:
        return right
    return a.Join((*left.parts, right) if isinstance(left, a.Join) else (left, right))


class PatternParser(ExpressionParser):
    """A parser that reads graph patterns and queries too."""

    # The keywords of further elements of a group, which `own_element` reads.
    own_elements: tuple[str, ...] = ()
    _closed = 0  # Where the last group ended.

    def own_element(self, left: Pattern, filters: list[Expression]) -> Pattern:
        """The group so far, with one more element. Its conditions on the whole group are added to `filters`."""
        raise NotImplementedError

    def group(self, start: Pattern = _EMPTY) -> Pattern:
        """`start` stands before the first element."""
        pattern, filters = self._group_and_filters(start)
        return a.Filter(pattern, a.conjunction(filters)) if filters else pattern

    def _group_and_filters(self, start: Pattern = _EMPTY) -> tuple[Pattern, list[Expression]]:
        self.expect("{")
        outer, self.block = self.block, object()
        with self.nested():
            if self.at("SELECT"):
                self.uses("a subquery", self.token)
                found: tuple[Pattern, list[Expression]] = (joined(start, self._select()[0]), [])
            else:
                found = self._elements(start)
        self._closed = self.expect("}", "a pattern or '}'").start
        self.block = outer
        return found

    def _elements(self, pattern: Pattern) -> tuple[Pattern, list[Expression]]:
        filters: list[Expression] = []
        while True:
            if self.at(*SUBJECTS):
                pattern = joined(pattern, a.Bgp(tuple(self.triples(paths=True))))
            if self.accept("FILTER"):
                filters.append(self.constraint())
            elif self.at("{", "GRAPH", *_FEATURES):
                pattern = self._element(pattern)
                self.block = object()
            elif self.at(*self.own_elements):
                pattern = self.own_element(pattern, filters)
            else:
                return pattern, filters
            self.accept(".")

    def _element(self, left: Pattern) -> Pattern:
        if self.at("{"):
            parts = [self.group()]
            while self.at("UNION"):
                self.uses("UNION", self.advance())
                parts.append(self.group())
            return joined(left, parts[0] if len(parts) == 1 else a.Union(tuple(parts)))
        token = self.advance()
        if token.kind == "GRAPH":
            return joined(left, self.graph_group(token))
        self.uses(token.kind, token)
        if token.kind == "OPTIONAL":
            right, filters = self._group_and_filters()
            return a.LeftJoin(left, right, a.conjunction(filters) if filters else None)
        if token.kind == "MINUS":
            return a.Minus(left, self.group())
        if token.kind == "VALUES":
            return joined(left, self._values())
        if token.kind == "SERVICE":
            return joined(left, self._service(token))
        self.expect("(")
        expression = self.expression()
        self.expect("AS")
        variable = self._new_variable(a.in_scope(left))
        self.expect(")")
        return a.Extend(left, variable, expression)

    def _service(self, token: Token) -> a.Service:
        place, silent = self.place_of(token), self.accept("SILENT")
        endpoint = self.variable() if self.at("var") else self.iri()
        refusal, start, pattern = self.refusal, self.token.start, self.group()
        self.refusal = refusal  # What quadchase could not run is for the endpoint to judge.
        text = self.text[start : self._closed + 1]
        declared = [f"PREFIX {name}: <{base}>\n" for name, base in self.prefixes.items() if f"{name}:" in text]
        base = [f"BASE <{self.base}>\n"] if self.base and _NEEDS_A_BASE.search(text) else []
        variables, bound = tuple(a.in_scope(pattern)), surely_bound(pattern)
        inner = (one.mentioned for one in a.walk(pattern) if isinstance(one, a.Service))
        mentioned = tuple(a.mentioned((pattern, *inner)))
        sure = tuple(variable for variable in variables if variable in bound)
        return a.Service(endpoint, silent, text, "".join(base + declared), variables, sure, mentioned, place)

    def graph_group(self, token: Token) -> a.Graph:
        """What follows the keyword GRAPH, which is the token."""
        return a.Graph(self.variable_or_iri(), self.group())

    def _new_variable(self, taken: list[Var]) -> Var:
        token = self.token
        variable = self.variable()
        self._require_new(variable, taken, token)
        return variable

    def _require_new(self, variable: Var, taken: list[Var], token: Token) -> None:
        if variable in taken:
            self.fail(f"{variable} is in use already", token, "AS needs a new variable")

    def _values(self) -> a.Values:
        single = self.at("var")
        variables = [self.variable()] if single else []
        if not single:
            self.expect("(", "a variable or '('")
            while not self.accept(")"):
                if self.at("var") and Var(self.token.text[1:]) in variables:
                    self.fail(f"{self.token.text} is listed twice")
                variables.append(self.variable())
        self.expect("{")
        rows = []
        while not self.accept("}"):
            token = self.token
            row = [self._value()] if single else []
            if not single:
                self.expect("(", "'(' or '}'")
                while not self.accept(")"):
                    row.append(self._value())
            if len(row) != len(variables):
                self.fail(f"this row has {len(row)} values for {len(variables)} variables", token)
            rows.append(tuple(row))
        return a.Values(tuple(variables), tuple(rows))

    def _value(self) -> Term | None:
        token = self.token
        return None if self.accept("UNDEF") else self.given(self.constant("an IRI, a literal or UNDEF"), token)

    def dataset(self, keyword: str) -> a.Dataset | None:
        default: list[Term] = []
        named: list[Term] = []
        while self.accept(keyword):
            (named if self.accept("NAMED") else default).append(self.iri())
        return a.Dataset(tuple(default), tuple(named)) if default or named else None

    def _select(self, top: bool = False) -> tuple[a.Select, a.Dataset | None]:
        self.expect("SELECT")
        distinct = self.accept("DISTINCT") or self.accept("REDUCED")
        star = self.token
        projection = [] if self.accept("*") else self._projection()
        dataset = self.dataset("FROM") if top else None
        select = self._modifiers(self._where(), tuple(binding for binding, _ in projection))
        if not projection and select.group is not None:
            self.fail("SELECT * cannot be used with groups", star, "list the group keys and aggregates")
        self._check_projection(select, projection)
        if not projection:
            select = self._project_all(select)
        unique = {binding.variable: binding for binding in select.projection if binding.expression}
        kept = dict.fromkeys(unique.get(binding.variable, binding) for binding in select.projection)
        return replace(select, projection=tuple(kept), distinct=distinct), dataset

    def _projection(self) -> list[tuple[Binding, Token]]:
        found: list[tuple[Binding, Token]] = []
        while self.at("var", "("):
            token = self.token
            if self.accept("("):
                self.aggregates_allowed = True
                expression = self.expression()
                self.aggregates_allowed = False
                self.expect("AS")
                token = self.token
                variable = self._new_variable([binding.variable for binding, _ in found])
                self.expect(")")
                found.append((Binding(variable, expression), token))
            else:
                found.append((Binding(self.variable()), token))
        hint = self._projection_hint()
        if hint or not found:
            self.unexpected("a variable, '(' or WHERE" if found else "a variable, '(' or '*'", hint)
        return found

    def _projection_hint(self) -> str | None:
        if self.at(","):
            return "separate the variables with spaces, not commas"
        if self.at("AS", "+", "-", "*", "/", *CALLS, *LITERALS):
            call = f"{self.token.kind}(…)" if self.at_call() else "expression"
            return f"put it in brackets with a name: ({call} AS ?name)"
        return None

    def _check_projection(self, select: a.Select, projection: list[tuple[Binding, Token]]) -> None:
        keys = [key.variable for key in select.group or ()]
        taken = keys if select.group is not None else a.in_scope(select.where)
        for (variable, expression), token in projection:
            if expression is not None:
                self._require_new(variable, taken, token)
            if select.group is not None:
                for used in a.mentioned(expression or variable, stop=(a.Aggregate, a.Exists)):
                    if used not in keys:
                        hint = f"add {used} to GROUP BY, or use an aggregate such as SAMPLE({used})"
                        self.fail(f"{used} is not a group key", token, hint)
                keys = [*keys, variable]

    @staticmethod
    def _project_all(select: a.Select) -> a.Select:
        bound = a.in_scope(a.Join((select.where, select.values or a.Bgp())))
        keys = [key.variable for key in select.group or () if not key.variable.blank]
        return replace(select, projection=tuple(map(Binding, bound if select.group is None else keys)))

    def _where(self) -> Pattern:
        self.accept("WHERE")
        return self.group()

    def _modifiers(self, where: Pattern, projection: tuple[Binding, ...] = ()) -> a.Select:
        group: list[Binding] = []
        having: list[Expression] = []
        order: list[a.OrderKey] = []
        if self.accept("GROUP"):
            self.expect("BY")
            while not group or self.at("var", "(", *CALLS):
                group.append(self._group_key(len(group)))
        self.aggregates_allowed = True
        if self.accept("HAVING"):
            while not having or self.at("(", *CALLS):
                having.append(self.constraint())
        if self.accept("ORDER"):
            self.expect("BY")
            while not order or self.at("var", "(", "ASC", "DESC", *CALLS):
                order.append(self._order_key())
        self.aggregates_allowed = False
        window: dict[str, int] = {}
        while self.at("LIMIT", "OFFSET") and self.token.kind not in window:
            keyword = self.advance().kind
            if not self.token.text.isdigit():
                self.unexpected("a whole number")
            digits = self.expect("integer").text.lstrip("0") or "0"
            window[keyword] = min(int(digits[:20]), _LARGEST)
        clauses = a.walk((projection, *having, *order), stop=(a.Exists,))
        grouped = bool(group) or any(isinstance(node, a.Aggregate) for node in clauses)
        return a.Select(
            where,
            projection,
            group=tuple(group) if grouped else None,
            having=a.conjunction(having) if having else None,
            order=tuple(order),
            limit=window.get("LIMIT"),
            offset=window.get("OFFSET"),
            values=self._values() if self.accept("VALUES") else None,
        )

    def _group_key(self, position: int) -> Binding:
        if self.at("var"):
            return Binding(self.variable())
        unnamed = Var(f"_:key#{position}")
        if not self.accept("("):
            return Binding(unnamed, self.constraint())
        expression = self.expression()
        name = self.variable() if self.accept("AS") else None
        self.expect(")")
        if isinstance(expression, Var) and name in (None, expression):
            return Binding(expression)
        return Binding(name or unnamed, expression)

    def _order_key(self) -> a.OrderKey:
        if not self.at("ASC", "DESC"):
            return a.OrderKey(self.variable() if self.at("var") else self.constraint(), False)
        descending = self.advance().kind == "DESC"
        if not self.at("("):
            self.unexpected("'('")
        return a.OrderKey(self.constraint(), descending)

    def query(self) -> a.Query:
        self.prologue()
        if self.at("SELECT"):
            query = a.Query("SELECT", *self._select(top=True))
        elif self.accept("ASK"):
            dataset = self.dataset("FROM")
            query = a.Query("ASK", self._modifiers(self._where()), dataset)
        elif self.accept("CONSTRUCT"):
            query = self._construct()
        elif self.accept("DESCRIBE"):
            query = self._describe()
        else:
            hint = "this is an update: send it as one" if self.at(*_UPDATES) else None
            self.unexpected("SELECT, ASK, CONSTRUCT or DESCRIBE", hint)
        self.finish()
        return replace(query, prefixes=self.prefixes)

    def _construct(self) -> a.Query:
        if self.at("{"):
            template = self.template()
            self.labels.clear()
            dataset = self.dataset("FROM")
            where = self._where()
        else:
            dataset = self.dataset("FROM")
            self.expect("WHERE", "'{' or WHERE")
            template = self.template(graphs=False, hint="with GRAPH, write CONSTRUCT { ... } WHERE { ... } in full")
            where = a.Bgp(tuple(a.Triple(*quad[1:]) for quad in template))
        return a.Query("CONSTRUCT", self._project_all(self._modifiers(where)), dataset, template)

    def _describe(self) -> a.Query:
        described: list[a.Node] = []
        if not self.accept("*"):
            while not described or self.at("var", *IRIS):
                described.append(self.variable_or_iri())
        dataset = self.dataset("FROM")
        select = self._project_all(self._modifiers(self._where() if self.at("WHERE", "{") else a.Bgp()))
        described = described or [binding.variable for binding in select.projection]
        return a.Query("DESCRIBE", select, dataset, described=tuple(described))


def parse_query(text: str, base: str | None = None, prefixes: Mapping[str, str] | None = None) -> a.Query:
    parser = PatternParser(text, base, prefixes)
    return parser.read(parser.query)
