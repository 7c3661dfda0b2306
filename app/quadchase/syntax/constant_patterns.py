"""Finds calls of REGEX and REPLACE that fail for every text. As type errors they would only give no rows."""

from collections import Counter
from collections.abc import Iterator, Mapping

from quadchase.errors import ParseError, QuadchaseError, UnsupportedError
from quadchase.syntax import algebra as a
from quadchase.terms import Term, is_iri, is_literal, literal, plain
from quadchase.xpath.regex_arguments import check_constants

FUNCTIONS = ("REGEX", "REPLACE")
_MAX_LENGTH = 100_000  # Each BIND may double a text.


def _is_simple(term: Term) -> bool:
    return term.endswith('"')


def _folded(expression: a.Expression, known: Mapping[a.Var, Term]) -> Term | None:
    if isinstance(expression, str):
        return expression
    if isinstance(expression, a.Var):
        return known.get(expression)
    if not isinstance(expression, a.Call) or expression.function not in ("CONCAT", "STR"):
        return None
    parts = [part for argument in expression.arguments if (part := _folded(argument, known))]
    if len(parts) < len(expression.arguments) or sum(map(len, parts)) > _MAX_LENGTH:
        return None
    if expression.function == "STR":
        return literal(plain(parts[0])) if is_literal(parts[0]) or is_iri(parts[0]) else None
    return literal("".join(map(plain, parts))) if all(map(_is_simple, parts)) else None


def _constants(request: object) -> dict[a.Var, Term]:
    """The variables that nothing binds but one AS with a constant. In any scope, they have that value or none."""
    sources: Counter[a.Var] = Counter()
    assigned: dict[a.Var, a.Expression] = {}
    for node in a.walk(request):
        if isinstance(node, a.Extend | a.Binding) and node.expression is not None:
            sources[node.variable] += 1
            assigned[node.variable] = node.expression
        elif isinstance(node, a.Triple | a.Values | a.Service):
            sources.update(a.mentioned(node))
        elif isinstance(node, a.Graph):
            sources.update(a.mentioned(node.name))
    known: dict[a.Var, Term] = {}
    while True:
        pending = [variable for variable in assigned if sources[variable] == 1 and variable not in known]
        found = {variable: term for variable in pending if (term := _folded(assigned[variable], known))}
        if not found:
            return known
        known |= found


def fault(call: a.Call, known: Mapping[a.Var, Term]) -> QuadchaseError | None:
    terms = [_folded(argument, known) for argument in call.arguments[1:]]
    if not all(term is None or _is_simple(term) for term in terms):
        return ParseError(f"after its first argument, {call.function} takes strings with no language tag or datatype")
    texts = [None if term is None else plain(term) for term in terms]
    replacing = call.function == "REPLACE"
    replacement = texts.pop(1) if replacing else None
    try:
        check_constants(texts[0], texts[1] if texts[1:] else "", replacement, replacing)
    except (ParseError, UnsupportedError) as error:
        return error
    return None


def faults(request: object) -> Iterator[tuple[a.Call, QuadchaseError]]:
    """Those of a query or of one operation of an update."""
    calls = [node for node in a.walk(request) if isinstance(node, a.Call) and node.function in FUNCTIONS]
    known = _constants(request) if calls else {}
    for call in calls:
        if error := fault(call, known):
            yield call, error
