"""The rule language: `RULE [name] { head } WHERE { body }`, `INSERT { head } WHERE { body }` and `DATA { facts }`."""

from typing import NamedTuple, NoReturn

from quadchase.errors import UnsupportedError
from quadchase.syntax import algebra as a
from quadchase.syntax.rule_bodies import BodyParser
from quadchase.syntax.triples import IRIS
from quadchase.terms import DEFAULT_GRAPH, QC, Term

_FORM = "a rule reads: RULE [name] { head } WHERE { body }"
_REFUSED = {
    **dict.fromkeys(("DELETE", "LOAD", "CLEAR", "DROP", "CREATE"), "a rule only concludes; send this as an update"),
    **dict.fromkeys(("WITH", "USING"), "name the contexts with GRAPH"),
    "DATA": "write facts as DATA { … }, between the rules",
}

_MODIFIERS = ("GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET")
_MISPLACED = {
    **dict.fromkeys(_MODIFIERS, "put it in a subquery: WHERE { SELECT … { … } GROUP BY … ORDER BY … LIMIT … }"),
    "GROUND": "GROUND follows NOT or WHERE: NOT GROUND { … }",
}


class RuleText(NamedTuple):
    """The rules of a text, the part of the text that each takes up, and the prefixes that hold at its end."""

    rules: list[a.Rule]
    sources: list[str]
    prefixes: dict[str, str]


class _RuleParser(BodyParser):
    """Reads bridge rules."""

    unique_names = True

    def unexpected(self, wanted: str, hint: str | None = None) -> NoReturn:
        if self.token.kind in _REFUSED:
            self.refuse(self.token.kind, self.token, _REFUSED[self.token.kind])
        super().unexpected(wanted, hint or _MISPLACED.get(self.token.kind))

    def rules(self) -> RuleText:
        found: list[a.Rule] = []
        sources: list[str] = []
        lines: dict[Term, int] = {}
        while True:
            self._declarations()
            if self.at("end"):
                self.finish()
                return RuleText(found, sources, self.prefixes)
            token = self.token
            self.start_rule()
            rule = self._facts() if self.at("DATA") else self._rule()
            if self.unique_names and rule.name in lines:
                self.fail(f"the rule in line {lines[rule.name]} is named {rule.name} too", token)
            if rule.name:
                lines[rule.name] = rule.line
            found.append(rule)
            sources.append(self.text[token.start : self.token.start])
            if not self.accept(";"):
                self.accept(".")

    def _declarations(self) -> None:
        self.prologue()
        while self.accept("VERSION"):
            self.string()
            self.prologue()
        if self.at("IMPORTS"):
            hint = "load that file too: all rule sets of a store run together"
            self.fail("IMPORTS is not supported, as a rule set fetches nothing", hint=hint, error=UnsupportedError)

    def _facts(self) -> a.Rule:
        start = self.advance()
        facts = self.template()
        for variable, token in self.places.items():
            self.fail(f"DATA cannot hold the variable {variable}", token, _FORM)
        return a.Rule(None, facts, (), (), self.line_of(start))

    def _rule(self) -> a.Rule:
        if not self.at("RULE", "INSERT"):
            self.unexpected("RULE", _FORM)
        start = self.advance()
        name = self.iri() if start.kind == "RULE" and self.at(*IRIS) else None
        head = self.template()
        if not self.accept("WHERE"):
            self.unexpected("WHERE", _FORM)
        self.labels = {}
        where = self.ground_group()
        body: list[a.Quad] = []
        filters: list[a.Expression] = []
        if self.is_conjunctive:
            self._flatten(where, DEFAULT_GRAPH, body, filters)
        else:
            self.check_scopes(where, set(), set())
        if self.token.kind in _MODIFIERS:
            self.unexpected("the next rule")
        bound = a.in_scope(where)
        for variable in a.variables_of(head):
            if not variable.blank and variable not in bound:
                hint = f"to say that something exists, write a blank node: _:{variable.name} or [ ]"
                if variable in a.mentioned(where):
                    hint = "the head sees no variable inside NOT, MINUS or EXISTS, nor one that a subquery hides"
                self.fail(f"the body does not bind {variable}", self.places[variable], hint)
        line = self.line_of(start)
        return a.Rule(name, head, tuple(body), tuple(filters), line, None if self.is_conjunctive else where)

    def _flatten(self, pattern: a.Pattern, graph: a.Node, body: list[a.Quad], filters: list[a.Expression]) -> None:
        before = len(body)
        match pattern:
            case a.Bgp(triples):
                for s, p, o in triples:
                    assert isinstance(p, a.Var | str)
                    body.append(a.Quad(graph, universal(s), p, universal(o)))
            case a.Join(parts):
                for part in parts:
                    self._flatten(part, graph, body, filters)
            case a.Graph(name, inner):
                self._flatten(inner, name, body, filters)
            case a.Filter(inner, condition):
                self._flatten(inner, graph, body, filters)
                bound = a.variables_of(tuple(body[before:]))
                for variable in a.mentioned(condition):
                    if variable not in bound:
                        self.fail_in_filter(variable)
                filters += a.conjuncts(condition)


class _RegimeParser(_RuleParser):
    """Regime files may also call the reasoner's own functions."""

    unique_names = False  # One standard rule may take several.

    def knows_function(self, function: Term) -> bool:
        return function.startswith(QC.base, 1)


def universal(node: a.Node) -> a.Node:
    """A blank node of the body is a plain variable, unrelated to any blank node of the head."""
    return a.Var(f"#{node.name}") if isinstance(node, a.Var) and node.blank else node


def read_rules(text: str, base: str | None = None, new: bool = False) -> RuleText:
    """Only `new` rules are refused for a regular expression that cannot work, since a store that has one must open."""
    parser = _RuleParser(text, base)
    parser.checks_patterns = new
    return parser.read(parser.rules)


def parse_regime(text: str) -> list[a.Rule]:
    return _RegimeParser(text).rules().rules
