"""Spells patterns and expressions as SPARQL, for messages and proofs."""

import re
from collections.abc import Mapping

from quadchase.syntax import algebra as a
from quadchase.terms import RDF, XSD, Term, is_literal, literal, plain, short, split_literal

_INFIX = ("||", "&&", "=", "!=", "<", ">", "<=", ">=", "+", "-", "*", "/")
_BARE = {XSD.integer: r"[+-]?\d+", XSD.decimal: r"[+-]?\d*\.\d+", XSD.boolean: "true|false"}


def term(value: Term) -> str:
    if is_literal(value):
        lexical, datatype, *_ = split_literal(value)
        if datatype in _BARE and re.fullmatch(_BARE[datatype], lexical):
            return lexical
    return short(value)


class Spelling:
    """Puts the `values` in place of their variables."""

    def __init__(self, values: Mapping[a.Var, Term]) -> None:
        self._values = values

    def node(self, node: a.Node) -> str:
        if isinstance(node, str) or node in self._values:
            return term(node if isinstance(node, str) else self._values[node])
        return f"_:{re.sub('[^A-Za-z0-9_]', '', node.name[2:])}" if node.blank else str(node)

    def path(self, path: a.Path | a.Var, is_whole: bool = False) -> str:
        match path:
            case a.Inverse(inner):
                text = f"^{self.path(inner)}"
            case a.Chain(steps):
                text = "/".join(map(self.path, steps))
            case a.Alternative(options):
                text = "|".join(map(self.path, options))
            case a.Repeat(inner, modifier):
                text = self.path(inner) + modifier
            case a.Negated(predicates):
                return f"!({'|'.join(map(self.path, predicates))})"
            case _:
                return "a" if path == RDF.type else self.node(path)
        return text if is_whole else f"({text})"

    def expression(self, expression: a.Expression, is_whole: bool = True) -> str:
        match expression:
            case a.Exists(pattern):
                return f"EXISTS {self.group(pattern)}"
            case a.Aggregate(function, argument, distinct, separator):
                inner = "*" if argument is None else Spelling({}).expression(argument)
                tail = f"; SEPARATOR = {term(literal(separator))}" if separator != " " else ""
                return f"{function}({'DISTINCT ' if distinct else ''}{inner}{tail})"
            case a.Call():
                return self._call(expression, is_whole)
        return self.node(expression)

    def _call(self, call: a.Call, is_whole: bool) -> str:
        function, arguments = call.function, call.arguments
        if function == "BOUND":
            return f"BOUND({arguments[0]})"
        if function in ("!", "+", "-") and len(arguments) == 1:
            sign = "NOT " if isinstance(arguments[0], a.Exists) else function
            return sign + self.expression(arguments[0], False)
        if function == "IN":
            text = f"{self.expression(arguments[0], False)} IN ({', '.join(map(self.expression, arguments[1:]))})"
        elif function in _INFIX:
            text = f" {function} ".join(self.expression(argument, False) for argument in arguments)
        else:
            shown = arguments[:1] if function == "IRI" else arguments  # Its second argument is the base.
            return f"{function if function == plain(function) else short(function)}({self._listed(shown)})"
        return text if is_whole else f"({text})"

    def _listed(self, arguments: tuple[a.Expression, ...]) -> str:
        return ", ".join(map(self.expression, arguments))

    def group(self, pattern: a.Pattern) -> str:
        return f"{{ {self._elements(pattern)} }}".replace("{  }", "{ }")

    def _elements(self, pattern: a.Pattern) -> str:
        match pattern:
            case a.BgpIn(triples, a.View.ASSERTED):
                return f"GROUND {self.group(a.Bgp(triples))}"
            case a.Bgp(triples):
                return " . ".join(f"{self.node(s)} {self.path(p, True)} {self.node(o)}" for s, p, o in triples)
            case a.Join(parts):
                return " . ".join(filter(None, map(self._part, parts)))
            case a.Union(parts):
                return " UNION ".join(map(self.group, parts))
            case a.Graph(name, inner):
                return f"GRAPH {self.node(name)} {self.group(inner)}"
            case a.LeftJoin(left, right, condition):
                optional = right if condition is None else a.Filter(right, condition)
                return f"{self._part(left)} OPTIONAL {self.group(optional)}".lstrip()
            case a.Minus(left, right):
                return f"{self._part(left)} MINUS {self.group(right)}".lstrip()
            case a.Filter(inner, condition):
                return f"{self._elements(inner)} FILTER ({self.expression(condition)})".lstrip()
            case a.Extend(inner, variable, expression):
                bound = f"{self._elements(inner)} BIND ({self.expression(expression)} AS {variable})"
                return (bound + self._fixed((variable,))).lstrip()
            case a.Values(variables, rows):
                listed = " ".join(f"({' '.join(term(one) if one else 'UNDEF' for one in row)})" for row in rows)
                return f"VALUES ({' '.join(map(str, variables))}) {{ {listed} }}{self._fixed(variables)}"
            case a.Service():
                return f"SERVICE {'SILENT ' * pattern.silent}{self.node(pattern.endpoint)} {pattern.text}"
        return f"{{ {Spelling({})._select(pattern)} }}"

    def _fixed(self, variables: tuple[a.Var, ...]) -> str:
        """For variables that stand where a term cannot."""
        return "".join(f" FILTER (sameTerm({one}, {self.node(one)}))" for one in variables if one in self._values)

    def _part(self, pattern: a.Pattern) -> str:
        is_closed = isinstance(pattern, a.Bgp | a.Union | a.Graph | a.Values | a.Select | a.Join)
        return self._elements(pattern) if is_closed else self.group(pattern)

    def _select(self, select: a.Select) -> str:
        def bindings(items: tuple[a.Binding, ...]) -> str:
            return " ".join(
                str(variable) if value is None else f"({self.expression(value)} AS {self.node(variable)})"
                for variable, value in items
            )

        words = ["SELECT DISTINCT" if select.distinct else "SELECT", bindings(select.projection) or "*"]
        words.append(self.group(select.where))
        if select.group:
            words.append(f"GROUP BY {bindings(select.group)}")
        if select.having is not None:
            words.append(f"HAVING ({self.expression(select.having)})")
        return " ".join(filter(None, [*words, self.page(select)]))

    def page(self, select: a.Select) -> str:
        keys = [f"{'DESC' if down else 'ASC'}({self.expression(key)})" for key, down in dict.fromkeys(select.order)]
        words = ["ORDER BY", *keys] if keys else []
        if select.offset:
            words.append(f"OFFSET {select.offset}")
        if select.limit is not None:
            words.append(f"LIMIT {select.limit}")
        return " ".join(words)
