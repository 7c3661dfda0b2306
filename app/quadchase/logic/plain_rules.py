"""Writes a rule as plain ones, of quad patterns and filters, where UNION, VALUES and paths of fixed length allow it.

Plain rules are what the chase fires itself, so they also work in endless chases, in owl-dl's gap and on Spark.
"""

from dataclasses import replace
from itertools import count, product
from math import prod
from typing import NamedTuple

from quadchase.syntax import algebra as a
from quadchase.syntax import bodies
from quadchase.syntax.path_steps import steps_of
from quadchase.syntax.rules import universal
from quadchase.terms import DEFAULT_GRAPH, QC, Term, is_iri

MAX_BRANCHES = 64


class _NotPlainError(Exception):
    """The body has to run as a query."""


class _Branch(NamedTuple):
    """One way to match a body. `values` are those that a row of VALUES gives."""

    quads: tuple[a.Quad, ...] = ()
    filters: tuple[a.Expression, ...] = ()
    values: tuple[tuple[a.Var, Term], ...] = ()


class _Branches:
    """Lists the branches of one body."""

    def __init__(self, where: a.Pattern) -> None:
        self._numbers = count()
        self._where = where

    def _fresh(self, _: object = None) -> a.Var:
        return a.Var(f"#stop{next(self._numbers)}")

    def of(self, pattern: a.Pattern, graph: a.Node) -> list[_Branch]:
        match pattern:
            case a.Bgp(triples) if not isinstance(pattern, a.BgpIn):
                steps = [step for triple in triples for step in steps_of(triple, self._fresh)]
                return _product([self._of_step(step, graph) for step in steps])
            case a.Join(parts):
                return _product([self.of(part, graph) for part in parts])
            case a.Union(parts):
                return [branch for part in parts for branch in self.of(part, graph)]
            case a.Graph(name, inner):
                return self.of(inner, name)
            case a.Filter(inner, condition):
                return [_filtered(branch, condition) for branch in self.of(inner, graph)]
            case a.Values():
                return self._of_values(pattern)
        raise _NotPlainError

    def _of_step(self, step: a.Triple, graph: a.Node) -> list[_Branch]:
        s, path, o = step
        if isinstance(path, a.Alternative):
            return self.of(a.Union(tuple(a.Bgp((a.Triple(s, option, o),)) for option in path.options)), graph)
        if isinstance(path, a.Negated):
            predicate = self._fresh()
            others = a.Call("!", (a.Call("IN", (predicate, *path.predicates)),))
            return [_Branch((a.Quad(graph, universal(s), predicate, universal(o)),), (others,))]
        if isinstance(path, a.Var | str):
            return [_Branch((a.Quad(graph, universal(s), path, universal(o)),))]
        raise _NotPlainError

    def _of_values(self, values: a.Values) -> list[_Branch]:
        variables, rows = values.variables, values.rows
        matched = bodies.surely_bound(bodies.rebuilt(self._where, lambda n: a.Bgp() if isinstance(n, a.Values) else n))
        iris = [row[0] for row in rows if len(row) == 1 and row[0] and is_iri(row[0])]
        if iris and len(iris) == len(rows) and variables[0] in matched:
            return [_Branch(filters=(a.Call("IN", (variables[0], *iris)),))]
        pairs = (zip(variables, row, strict=True) for row in rows)
        return [_Branch(values=tuple((variable, term) for variable, term in row if term)) for row in pairs]


def _product(parts: list[list[_Branch]]) -> list[_Branch]:
    if prod(map(len, parts)) > MAX_BRANCHES:
        raise _NotPlainError
    return [
        _Branch(
            tuple(quad for branch in choice for quad in branch.quads),
            tuple(test for branch in choice for test in branch.filters),
            tuple(pair for branch in choice for pair in branch.values),
        )
        for choice in product(*parts)
    ]


def _filtered(branch: _Branch, condition: a.Expression) -> _Branch:
    bound = {*a.variables_of(branch.quads), *dict(branch.values)}
    if not bound.issuperset(a.mentioned(condition)) or a.exists_in(condition):
        raise _NotPlainError
    return branch._replace(filters=(*branch.filters, *a.conjuncts(condition)))


def _rule_of(rule: a.Rule, branch: _Branch) -> a.Rule | None:
    """None if the branch concludes nothing."""
    values = dict(branch.values)
    if any(values[variable] != term for variable, term in branch.values):
        return None

    def filled(node: object) -> object:
        if isinstance(node, a.Call) and node.function == "BOUND" and isinstance(node.arguments[0], str):
            raise _NotPlainError
        return values.get(node, node) if isinstance(node, a.Var) else node

    head, body, filters = bodies.rebuilt((rule.head, branch.quads, branch.filters), filled)
    if any(
        not is_iri(term) or term == QC.origins for quad in (*rule.head, *branch.quads) if (term := _of(quad, values))
    ):
        raise _NotPlainError
    bound = a.variables_of(body)
    head = tuple(quad for quad in head if all(variable.blank or variable in bound for variable in quad.variables))
    return replace(rule, head=head, body=body, filters=filters, where=None) if head else None


def _of(quad: a.Quad, values: dict[a.Var, Term]) -> Term | None:
    """The context that a row of VALUES gives the pattern."""
    return values.get(quad.g) if isinstance(quad.g, a.Var) else None


def plain_rules(rule: a.Rule) -> list[a.Rule] | None:
    """Rules that together conclude the same, and invent the same nodes. None if there are no such."""
    if rule.where is None or not rule.head:
        return [rule] if rule.head else []
    try:
        branches = _Branches(rule.where).of(rule.where, DEFAULT_GRAPH)
        if len(branches) > MAX_BRANCHES:
            return None
        found = list(dict.fromkeys(one for branch in branches if (one := _rule_of(rule, branch))))
    except _NotPlainError:
        return None
    if rule.existentials and [one.head for one in found] != [rule.head]:
        return None  # The branches would each invent a node for the same binding.
    if any(isinstance(quad.g, a.Var) for quad in rule.head) and any(len(one.head) < len(rule.head) for one in found):
        return None  # A context that is no IRI stops the whole head.
    return found
