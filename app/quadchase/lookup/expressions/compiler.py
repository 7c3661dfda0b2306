"""Compiles expressions to functions of a run and a solution, with SPARQL's rules for errors."""

import random
import uuid
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from quadchase.lookup.expressions import comparisons, numbers, regex
from quadchase.lookup.expressions.functions import STRICT
from quadchase.lookup.expressions.values import DOUBLE, Sort, Value, boolean, parsed, string, truth
from quadchase.lookup.run import CHARACTERS_IN_A_STEP, Row, Run
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.layout import Kind
from quadchase.syntax import algebra as a
from quadchase.terms import XSD

Compute: TypeAlias = Callable[[Run, Row], Value | None]
Decide: TypeAlias = Callable[[Run, Row], bool | None]
_LITERAL = int(Kind.LITERAL)
_CALCULATING = (XSD.date, "+", "-", "ADJUST")
_STEPS_FOR_A_TIME = 20
_NULLARY: dict[str, Compute] = {
    "NOW": lambda run, row: run.now,
    "RAND": lambda run, row: numbers.of_inexact(random.random(), DOUBLE),
    "UUID": lambda run, row: parsed(f"<{uuid.uuid4().urn}>"),
    "STRUUID": lambda run, row: string(str(uuid.uuid4())),
}


class Expression(NamedTuple):
    """An expression in three forms: its value, its truth and its id. `cost` is in steps.

    `slot` is set if it is only a variable or a constant, and `calculated` as for `comparisons.equal`.
    """

    value: Compute
    holds: Decide
    id: Callable[[Run, Row], int | None]
    cost: int
    slot: int | None = None
    calculated: bool = False


class Surroundings(Protocol):
    """What an expression needs of the plan that it stands in."""

    def slot(self, leaf: a.Node | a.Aggregate) -> int: ...

    def exists(self, pattern: a.Pattern) -> Decide: ...


def _of_slot(slot: int) -> Expression:
    def value(run: Run, row: Row) -> Value | None:
        return None if (number := row[slot]) is None else run.value(number)

    return Expression(value, lambda run, row: truth(value(run, row)), lambda run, row: row[slot], 1, slot)


def _of_value(value: Compute, parts: list[Expression], holds: Decide | None = None) -> Expression:
    def identify(run: Run, row: Row) -> int | None:
        result = value(run, row)
        return None if result is None else run.id(result.term)

    cost = 1 + sum(part.cost for part in parts if part.slot is None) + len(parts) // 2
    return Expression(value, holds or (lambda run, row: truth(value(run, row))), identify, cost)


def _of_truth(holds: Decide, parts: list[Expression]) -> Expression:
    return _of_value(lambda run, row: boolean(holds(run, row)), parts, holds)


def _connective(deciding: bool, tests: list[Decide]) -> Decide:
    """One operand with the deciding value outweighs any error."""

    def holds(run: Run, row: Row) -> bool | None:
        result: bool | None = not deciding
        for test in tests:
            verdict = test(run, row)
            if verdict is deciding:
                return deciding
            if verdict is None:
                result = None
        return result

    return holds


def _negation(test: Decide) -> Decide:
    return lambda run, row: None if (verdict := test(run, row)) is None else not verdict


def _equality(left: Expression, right: Expression) -> Decide:
    first, second, calculated = left.value, right.value, left.calculated or right.calculated

    def by_value(run: Run, row: Row) -> bool | None:
        one, other = first(run, row), second(run, row)
        return None if one is None or other is None else comparisons.equal(one, other, calculated)

    def by_id(run: Run, row: Row) -> bool | None:
        one, other = row[slots[0]], row[slots[1]]
        if one is None or other is None:
            return None
        return by_value(run, row) if one & 3 == _LITERAL == other & 3 else bool(one == other)

    slots = [side.slot for side in (left, right) if side.slot is not None]
    return by_id if len(slots) == 2 else by_value


def _ordering(sign: str, first: Compute, second: Compute) -> Decide:
    def holds(run: Run, row: Row) -> bool | None:
        one, other = first(run, row), second(run, row)
        return None if one is None or other is None else comparisons.order(sign, one, other)

    return holds


def _same_term(left: Expression, right: Expression) -> Decide:
    def holds(run: Run, row: Row) -> bool | None:
        one, other = left.id(run, row), right.id(run, row)
        return None if one is None or other is None else one == other

    return holds


def _test(function: str, parts: list[Expression]) -> Decide | None:
    """None if the function is not one of those that give a truth value directly."""
    match function:
        case "&&" | "||":
            return _connective(function == "||", [part.holds for part in parts])
        case "!":
            return _negation(parts[0].holds)
        case "=":
            return _equality(*parts)
        case "!=":
            return _negation(_equality(*parts))
        case "<" | ">" | "<=" | ">=":
            return _ordering(function, parts[0].value, parts[1].value)
        case "IN":
            return _connective(True, [_equality(parts[0], option) for option in parts[1:]])
        case "SAMETERM":
            return _same_term(*parts)
        case "BOUND":
            return lambda run, row: parts[0].id(run, row) is not None
    return None


def _strict(function: Callable[..., Value | None], operands: list[Compute], budgeted: bool = False) -> Compute:
    def value(run: Run, row: Row) -> Value | None:
        values = []
        for operand in operands:
            if (given := operand(run, row)) is None:
                return None
            if given.sort is Sort.TEMPORAL:
                run.spend(_STEPS_FOR_A_TIME)
            values.append(given)
        result = function(run.budget, *values) if budgeted else function(*values)
        if result is not None and len(result.term) > CHARACTERS_IN_A_STEP:
            run.spend(len(result.term) // 32)
        return result

    return value


def _choice(condition: Decide, then: Compute, otherwise: Compute) -> Compute:
    def value(run: Run, row: Row) -> Value | None:
        verdict = condition(run, row)
        return None if verdict is None else (then if verdict else otherwise)(run, row)

    return value


def _first_value(options: list[Compute]) -> Compute:
    return lambda run, row: next(filter(None, (option(run, row) for option in options)), None)


def _function(name: str, parts: list[Expression]) -> Compute:
    operands = [part.value for part in parts]
    if name == "IF":
        return _choice(parts[0].holds, *operands[1:])
    if name == "COALESCE":
        return _first_value(operands)
    if name in ("REGEX", "REPLACE"):
        return _strict(regex.search if name == "REGEX" else regex.replace, operands, budgeted=True)
    if name in _NULLARY:
        return _NULLARY[name]
    if name not in STRICT:
        raise NeedsSqlError(f"only SQL has the function {name}")
    return _strict(STRICT[name], operands)


def compiled(expression: a.Expression, surroundings: Surroundings) -> Expression:
    if isinstance(expression, a.Exists):
        return _of_truth(surroundings.exists(expression.pattern), [])
    if not isinstance(expression, a.Call):
        return _of_slot(surroundings.slot(expression))
    parts = [compiled(argument, surroundings) for argument in expression.arguments]
    if holds := _test(expression.function, parts):
        return _of_truth(holds, parts)
    result = _of_value(_function(expression.function, parts), parts)
    return result._replace(cost=result.cost + 1, calculated=expression.function in _CALCULATING)
