"""Compiles expressions over a relation, with SPARQL's rules for types and errors."""

from collections.abc import Callable
from functools import partial

from quadchase.errors import LimitError
from quadchase.logic.vocabulary import MEMBERSHIP_PATTERN
from quadchase.sql import operators
from quadchase.sql.expressions import arithmetic, casts, comparisons, numbers, strings, times
from quadchase.sql.expressions.frame import Frame
from quadchase.sql.expressions.operands import Computed, Constant, Tagged, Truth, Typed, Variable, error
from quadchase.sql.expressions.values import BLANK, LANG_STRING, Sort, Value, matches, when
from quadchase.sql.relation import Compilation, Relation
from quadchase.sql.scans import Candidates
from quadchase.syntax import algebra as a
from quadchase.syntax.conditions import as_membership, listed_iris
from quadchase.syntax.documents.lines import PLAIN_IRI
from quadchase.syntax.expressions import CASTS
from quadchase.terms import INVENTED_PREFIX, QC, RDF, XSD
from quadchase.xpath.temporal import PARTS


def _str(value: Value) -> Value:
    lexical = when(f"{value.datatype} <> {BLANK}", value.lexical) if Sort.BLANK in value.sort else value.lexical
    return Typed(value.frame, XSD.string, lexical)


def _iri(value: Value, base: Value) -> Value:
    text = value.simple
    plain = matches(f"'<' || {text} || '>'", PLAIN_IRI)
    cases = f"WHEN {value.is_iri} THEN {value.lexical} WHEN {plain} THEN {text} ELSE qc_resolve({text}, {base.simple})"
    return Typed(value.frame, Sort.IRI, f"CASE {cases} END")


def _with_language(value: Value, tag: Value) -> Value:
    common = matches(tag.simple, "[a-zA-Z]{2}")
    valid = f"CASE WHEN {common} THEN true ELSE qc_language_tag({tag.simple}) END"
    return Tagged(value.frame, when(valid, value.simple), f"lower({tag.simple})")


def _with_datatype(value: Value, datatype: Value) -> Value:
    typed = f"""CASE WHEN {datatype.text} = '{XSD.string}' THEN '' ELSE '^^' || {datatype.text} END"""
    text = f"""'"' || {value.simple} || '"' || {typed}"""
    untagged = f"{datatype.text} NOT IN ({LANG_STRING}, '{RDF.dirLangString}')"
    return Computed(value.frame, when(f"{datatype.is_iri} AND {untagged}", text), Sort.LITERAL)


def _if(condition: Value, then: Value, otherwise: Value) -> Value:
    text = f"CASE {condition.truth} WHEN true THEN {then.text} WHEN false THEN {otherwise.text} END"
    return Computed(condition.frame, text, then.sort | otherwise.sort)


def _coalesce(first: Value, *rest: Value) -> Value:
    sort = first.sort
    for value in rest:
        sort |= value.sort
    return Computed(first.frame, f"coalesce({', '.join(value.text for value in (first, *rest))})", sort)


def _connective(word: str, *values: Value) -> Value:
    return Truth.of(f" {word} ".join(value.truth for value in values), values)


def _test(sql: Callable[..., str]) -> Callable[..., Value]:
    return lambda *values: Truth.of(sql(*values), values)


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "&&": partial(_connective, "AND"),
    "||": partial(_connective, "OR"),
    "!": _test(lambda value: f"NOT {value.truth}"),
    "=": _test(comparisons.equal),
    "!=": _test(lambda left, right: f"NOT ({comparisons.equal(left, right)})"),
    **{operator: _test(partial(comparisons.order, operator)) for operator in ("<", ">", "<=", ">=")},
    **{operator: partial(arithmetic.operate, operator) for operator in ("+", "-", "*", "/")},
    **{name: partial(numbers.unary, name) for name in ("ABS", "CEIL", "FLOOR", "ROUND")},
    "IN": _test(comparisons.is_in),
    "IF": _if,
    "COALESCE": _coalesce,
    "BOUND": _test(lambda value: value.defined),
    "SAMETERM": _test(comparisons.same_term),
    "ISIRI": _test(lambda value: value.is_iri),
    "ISLITERAL": _test(lambda value: value.is_literal),
    "ISBLANK": _test(lambda value: f"NOT ({value.is_iri} OR {value.is_literal})"),
    "ISNUMERIC": _test(lambda value: when(value.defined, f"{value.rank} IS NOT NULL")),
    "STR": _str,
    "LANG": lambda value: Typed(value.frame, XSD.string, when(value.is_literal, value.language)),
    "DATATYPE": lambda value: Computed(value.frame, when(value.is_literal, value.datatype), Sort.IRI),
    "IRI": _iri,
    "STRLANG": _with_language,
    "STRDT": _with_datatype,
    **strings.FUNCTIONS,
    **{name: partial(times.part, name) for name in PARTS},
    "ADJUST": times.adjust,
    **{target: partial(casts.cast, target) for target in CASTS},
    # For the regimes' rule files alone.
    QC.illTyped: _test(
        lambda value: f"""CASE WHEN suffix({value.text}, '>') THEN qc_ill_typed({value.text}) ELSE false END"""
    ),
    QC.inValueSpace: _test(
        lambda value, datatype: (
            f"""CASE WHEN suffix({value.text}, '"') AND {datatype.text} = '{XSD.string}' THEN true """
            f"ELSE qc_in_value_space({value.text}, {datatype.text}) END"
        )
    ),
    QC.isInvented: _test(lambda value: f"prefix({value.text}, '{INVENTED_PREFIX}')"),
    QC.isMembership: _test(lambda value: matches(value.text, MEMBERSHIP_PATTERN)),
    QC.differentValues: _test(lambda left, right: f"qc_different_values({left.text}, {right.text})"),
}


class Evaluator(Frame):
    """A frame that knows the value of each variable, and of whatever else is put in `values`."""

    def __init__(self, c: Compilation, relation: Relation) -> None:
        super().__init__(c, relation)
        self.values: dict[a.Expression, Value] = {}
        self._solution: str | None = None

    def value(self, expression: a.Expression) -> Value:
        try:
            return self._value(expression)
        except RecursionError:
            raise LimitError("an expression is nested too deeply", hint="split it into simpler ones") from None

    def _value(self, expression: a.Expression) -> Value:
        if isinstance(expression, str):
            return Constant(self, expression)
        if not isinstance(expression, a.Call):
            if expression not in self.values and isinstance(expression, a.Var) and expression in self.relation.columns:
                self.values[expression] = Variable.of(self, expression)
            return self.values.get(expression) or error(self)
        if expression.function == "||":
            expression = as_membership(expression)
        arguments = [self._value(argument) for argument in expression.arguments]
        if expression.function == "BNODE":
            return self._blank_node(*arguments)
        if not arguments:
            return self._nullary(expression.function)
        result = _FUNCTIONS[expression.function](*arguments)
        if expression.function in (XSD.date, "+", "-", "ADJUST"):
            result.calculated = True
        return result

    def _uuid(self) -> str:
        return self.let("uuid()::VARCHAR", volatile=True)

    def _blank_node(self, name: Value | None = None) -> Value:
        self._solution = self._solution or self._uuid()
        seed = f"{self._solution} || {name.simple}" if name else self._uuid()
        return Typed(self, Sort.BLANK, f"'_:n' || md5({seed})")

    def _nullary(self, function: str) -> Value:
        match function:
            case "RAND":
                return numbers.Number(self, "3", "NULL::VARCHAR", self.let("random()", volatile=True))
            case "NOW":
                return Constant(self, self.c.now)
            case "UUID":
                return Typed(self, Sort.IRI, f"'urn:uuid:' || {self._uuid()}")
            case "STRUUID":
                return Typed(self, XSD.string, self._uuid())
            case "CONCAT":
                return Constant(self, '""')
            case "COALESCE":
                return error(self)
        raise NotImplementedError(function)

    def kept(self, conditions: list[a.Expression]) -> Relation:
        """The solutions for which every condition holds."""
        tests = " AND ".join(self.value(condition).truth for condition in conditions)
        return Relation(self.passing(tests), self.relation.columns, max(self.relation.rows / 3, 1))


def restrict(c: Compilation, relation: Relation, conditions: list[a.Expression]) -> Relation:
    """Apply filters, first those that need only ids, so that fewer terms are decoded."""
    on_ids, others = [], []
    for condition in conditions:
        trial = Evaluator(c, relation)
        test = trial.value(condition).truth
        if trial.is_bare:
            on_ids.append(test)
        else:
            others.append(condition)
    relation = operators.where(relation, on_ids)
    return Evaluator(c, relation).kept(others) if others else relation


def listed_values(c: Compilation, conditions: list[a.Expression]) -> tuple[Candidates, list[a.Expression]]:
    """Split off the conditions that confine a variable to some IRIs, which a scan can apply."""
    allowed: Candidates = {}
    others = []
    for condition in conditions:
        if listed := listed_iris(condition):
            variable, iris = listed
            ids = frozenset(map(c.id, iris))
            allowed[variable] = allowed.get(variable, ids) & ids
        else:
            others.append(condition)
    return allowed, others
