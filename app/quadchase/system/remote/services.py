"""Replaces each SERVICE of a query by the table of its solutions, so that any executor can run the rest."""

from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, NoReturn, TypeVar

from quadchase.errors import QuadchaseError, RemoteError, UnsupportedError
from quadchase.sparql.certainty import named_variables
from quadchase.syntax import algebra as a
from quadchase.syntax.bodies import is_paged
from quadchase.system.remote.allow_list import shown
from quadchase.system.remote.answers import Answer
from quadchase.system.remote.bindings import Local, Place, is_stable
from quadchase.system.remote.fetches import FAILURES, Fetches
from quadchase.system.remote.tables import Row
from quadchase.terms import Term, is_iri, plain, short

T = TypeVar("T")


def _fail(error: QuadchaseError, service: a.Service) -> NoReturn:
    error.line, error.column = service.place
    raise error


class Federation:
    """For one attempt at a query. `gaps` gets why its result is a lower bound, and `hints` the SILENT failures.

    With `hides_nodes`, the store may have invented nodes that the query's own variables do not bind.
    """

    def __init__(self, fetches: Fetches, local: Local, hides_nodes: bool) -> None:
        self._fetches = fetches
        self._local = local
        self._hides_nodes = hides_nodes
        self._graphs = count()
        self.gaps: dict[str, None] = {}
        self.hints: dict[str, None] = {}

    def select(self, select: a.Select, place: Place) -> a.Select:
        is_plain = select.group is None
        place = Place(
            graph=place.graph,
            monotone=place.monotone and is_plain and not is_paged(select),
            outer=place.outer,
            named=named_variables(select) if self._hides_nodes else frozenset(),
        )
        where = self._pattern(select.where, place.beside(select.values) if select.values and is_plain else place)
        # These also see the variables that the clauses themselves compute.
        outer = a.Join((where, a.Values(tuple(a.mentioned((select.projection, select.group), stop=(a.Exists,))), ())))
        clauses = {name: getattr(select, name) for name in ("projection", "group", "having", "order")}
        within = Place(graph=place.graph, monotone=False, outer=place.outer)
        return replace(select, where=where, **{name: self._tests(one, outer, within) for name, one in clauses.items()})

    def _tests(self, node: T, solutions: a.Pattern, place: Place) -> T:
        """An expression, or a tuple that holds some, with the patterns of its EXISTS rewritten."""
        found: Any = node
        if isinstance(node, a.Exists):
            outer = frozenset(a.in_scope(solutions)).union(place.outer or ())
            found = a.Exists(self._pattern(node.pattern, replace(place, outer=outer)))
        elif isinstance(node, a.Call):
            found = replace(node, arguments=self._tests(node.arguments, solutions, place))
        elif isinstance(node, a.Aggregate):
            found = replace(node, argument=self._tests(node.argument, solutions, place))
        elif isinstance(node, tuple):
            parts = [self._tests(part, solutions, place) for part in node]
            found = tuple(parts) if type(node) is tuple else type(node)(*parts)
        rewritten: T = found
        return rewritten

    def _pattern(self, pattern: a.Pattern, place: Place) -> a.Pattern:
        if not a.calls_a_service(pattern):
            return pattern
        match pattern:
            case a.Service():
                return self._service(pattern, place)
            case a.Select():
                return self.select(pattern, place)
            case a.Join(parts):
                return self._join(parts, place)
            case a.Union(parts):
                return a.Union(tuple(self._pattern(part, place) for part in parts))
            case a.Graph(name, inner):
                graph = a.Var(f"#graph{next(self._graphs)}") if isinstance(name, a.Var) else name
                return a.Graph(name, self._pattern(inner, replace(place, graph=graph)))
            case a.Filter(inner, condition):
                inner = self._pinned(self._pattern(inner, place.filtered(condition, inner)), place)
                return a.Filter(inner, self._tests(condition, inner, place.after(inner)))
            case a.Extend(inner, variable, expression):
                inner = self._pinned(self._pattern(inner, place), place)
                return a.Extend(inner, variable, self._tests(expression, inner, place.after(inner)))
            case a.Minus(left, right):
                left = self._pinned(self._pattern(left, place), place)
                return a.Minus(left, self._pattern(right, place.after(left)))
            case a.LeftJoin(left, right, optional):
                left = self._pinned(self._pattern(left, place), place)
                right = self._pattern(right, place.after(left))
                return a.LeftJoin(left, right, self._tests(optional, a.Join((left, right)), place.after(left)))
        return pattern

    def _join(self, parts: tuple[a.Pattern, ...], place: Place) -> a.Join:
        """A SERVICE gets the bindings of what is written before it, and of any VALUES."""
        done: list[a.Pattern] = []
        for number, part in enumerate(parts, 1):
            later = [one for one in parts[number:] if not a.calls_a_service(one)]
            if not (isinstance(part, a.Service) and part.endpoint in set(a.in_scope(a.Join(tuple(later))))):
                later = [one for one in later if isinstance(one, a.Values)]
            part = self._pattern(part, place.beside(*done, *later))
            done.append(self._pinned(part, place) if a.calls_a_service(parts[number:]) else part)
        return a.Join(tuple(done))

    def _pinned(self, pattern: a.Pattern, place: Place) -> a.Pattern:
        """A subquery such as one with a bare LIMIT, as the rows of one run, so that those can be sent along."""
        if not isinstance(pattern, a.Select) or is_stable(pattern) or pattern.order:
            return pattern
        if isinstance(place.graph, a.Var) or place.outer is not None:
            return pattern
        variables = tuple(a.in_scope(pattern))
        found = self._local(a.Select(place.placed(pattern), tuple(map(a.Binding, variables))))
        return a.Values(variables, tuple(found.texts())) if found.answers == "complete" else pattern

    def _bindings(self, service: a.Service, place: Place) -> tuple[tuple[a.Var, ...], dict[Term, dict[Row, None]]]:
        """The variables whose values are sent along, and for each endpoint their rows."""
        endpoint = service.endpoint
        found = place.values(self._local, a.mentioned(endpoint), service.bound)
        solutions = (
            [dict(zip(map(a.Var, found.variables), row, strict=True)) for row in found.texts()]
            if found is not None
            else []
        )
        is_exact = found is not None and found.answers != "lower-bound"
        sent = [one for one in service.bound if found is not None and is_exact and one.name in found.variables]
        given = tuple(one for one in sent if all(solution[one] for solution in solutions))
        if isinstance(endpoint, str):
            return given, {endpoint: {tuple(map(one.get, given)): None for one in (solutions if is_exact else [{}])}}
        if found is None or endpoint.name not in found.variables or not all(one[endpoint] for one in solutions):
            hint = "bind it in every solution, by a pattern before the SERVICE that gives the same each time"
            _fail(UnsupportedError(f"the endpoint {endpoint} of a SERVICE is not bound", hint=hint), service)
        if not is_exact:
            self._lacks_rows(f"there may be more endpoints for {endpoint}", service, place)
        rows: dict[Term, dict[Row, None]] = {}
        for solution in solutions:
            rows.setdefault(solution[endpoint] or "", {})[tuple(map(solution.get, given))] = None
        return given, rows

    def _lacks_rows(self, reason: str, service: a.Service, place: Place) -> None:
        if not place.monotone:
            hint = "what lacks rows can be joined, but not counted, negated, made optional, paged or used in an update"
            _fail(UnsupportedError(f"{reason}, so the result could be wrong", hint=hint), service)
        self.gaps[reason] = None

    def _service(self, service: a.Service, place: Place) -> a.Values:
        if loose := sorted((place.outer or frozenset()).intersection(service.mentioned).difference(service.bound)):
            detail = f"within EXISTS, a SERVICE uses {loose[0]} from outside and does not always bind it"
            _fail(UnsupportedError(detail, hint="move that test out of the SERVICE"), service)
        given, bindings = self._bindings(service, place)
        answers, jobs = {}, []
        for endpoint, rows in bindings.items():
            answer = self._fetches.answers.setdefault(
                (service, endpoint, given), Answer(service, plain(endpoint), given)
            )
            answers[endpoint] = answer
            try:  # Also where there is nothing to ask.
                self._fetches.remote.allowed.checked(plain(endpoint))
                if not is_iri(endpoint):
                    raise RemoteError(f"the endpoint {short(endpoint)} is not an IRI")
            except FAILURES as error:
                answer.failure = error
            if missing := answer.missing(rows):
                jobs.append(partial(answer.ask, self._fetches, missing))
            if answer.failure and not service.silent:
                _fail(answer.failure, service)
        self._fetches.need(jobs)
        table = [
            (endpoint, *row)
            for endpoint, answer in answers.items()
            for row in self._rows(service, endpoint, answer, place)
        ]
        return _values(service, table)

    def _rows(self, service: a.Service, endpoint: Term, answer: Answer, place: Place) -> list[Row]:
        if answer.failure and not service.silent:
            _fail(answer.failure, service)
        if answer.failure:
            self.hints[f"SERVICE SILENT has failed, and so has bound nothing: {answer.failure.detail}"] = None
            return [(None,) * len(service.variables)]
        if answer.is_lower_bound:
            self._lacks_rows(f"{shown(plain(endpoint))} marks its answer as a lower bound", service, place)
        return answer.rows


def _values(service: a.Service, table: list[Row]) -> a.Values:
    """Each row of the table begins with its endpoint."""
    endpoint, variables = service.endpoint, service.variables
    if isinstance(endpoint, str):
        return a.Values(variables, tuple(row[1:] for row in table))
    if endpoint not in variables:
        return a.Values((endpoint, *variables), tuple(table))
    at = variables.index(endpoint) + 1
    return a.Values(
        variables, tuple((*row[1:at], row[0], *row[at + 1 :]) for row in table if row[at] in (None, row[0]))
    )
