"""Forms of filter that an executor can do better with than testing each solution."""

from quadchase.syntax import algebra as a
from quadchase.terms import Term, is_iri


def as_membership(either: a.Call) -> a.Call:
    """`?x = 1 || ?x = 2` as `?x IN (1, 2)`, which compiles to far less, and any other `||` as it is."""
    tests = [test.arguments for test in either.arguments if isinstance(test, a.Call) and test.function == "="]
    subjects = {subject for subject, _ in tests}
    if len(tests) == len(either.arguments) and len(subjects) == 1 and isinstance(tests[0][0], a.Var):
        return a.Call("IN", (*subjects, *(option for _, option in tests)))
    return either


def listed_iris(condition: a.Expression) -> tuple[a.Var, list[Term]] | None:
    """The variable and the IRIs, if the condition says only that the one is among the others."""
    if isinstance(condition, a.Call) and condition.function == "||":
        condition = as_membership(condition)
    if not isinstance(condition, a.Call) or condition.function not in ("IN", "=", "SAMETERM"):
        return None
    subject, *options = condition.arguments
    if condition.function != "IN" and isinstance(subject, str):
        subject, options = options[0], [subject]
    iris = [option for option in options if isinstance(option, str) and is_iri(option)]
    return (subject, iris) if isinstance(subject, a.Var) and len(iris) == len(options) else None
