"""The model that queries, updates and rules are parsed into."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from quadchase.terms import DEFAULT_GRAPH, RDF, Term


@dataclass(frozen=True, order=True)
class Var:
    """A variable. A blank node of a pattern or template is one whose name starts with `_:`."""

    name: str

    def __hash__(self) -> int:
        return hash(self.name)  # Without the tuple that a dataclass would make, as plans hash many.

    @property
    def blank(self) -> bool:
        return self.name.startswith("_:")

    def __str__(self) -> str:
        return self.name if self.blank else f"?{self.name}"


class Parameter(str):
    """A constant that is given only when the query runs. It looks like an IRI or a literal, as its term will."""

    number: int

    @classmethod
    def like(cls, term: Term, number: int) -> Parameter:
        # Nothing that a user writes reads like this: an IRI has no space, and a literal none after its last quote.
        parameter = cls(f"<parameter {number}>" if term.startswith("<") else f'"parameter" {number}')
        parameter.number = number
        return parameter


Node: TypeAlias = Var | Term


@dataclass(frozen=True)
class Call:
    """An operator, a built-in function by its upper-case name, or a function by its IRI term."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Exists:
    """`EXISTS { … }`."""

    pattern: Pattern


@dataclass(frozen=True)
class Aggregate:
    """A call of an aggregate function, such as `COUNT(DISTINCT ?x)`.

    With `in_order`, it meets its values sorted, so that its result does not depend on how it is run.
    """

    function: str
    argument: Expression | None
    distinct: bool = False
    separator: str = " "
    in_order: bool = False


Expression: TypeAlias = Var | Term | Call | Exists | Aggregate


@dataclass(frozen=True)
class Inverse:
    """The path `^p`."""

    path: Path


@dataclass(frozen=True)
class Chain:
    """The path `p/q`."""

    steps: tuple[Path, ...]


@dataclass(frozen=True)
class Alternative:
    """The path `p|q`."""

    options: tuple[Path, ...]


@dataclass(frozen=True)
class Repeat:
    """The path `p*`, `p+` or `p?`."""

    path: Path
    modifier: str


@dataclass(frozen=True)
class Negated:
    """One forward step by any predicate but these."""

    predicates: tuple[Term, ...]


Path: TypeAlias = Term | Inverse | Chain | Alternative | Repeat | Negated


class Triple(NamedTuple):
    """A triple pattern, whose predicate may be a path."""

    s: Node
    p: Var | Path
    o: Node


class Quad(NamedTuple):
    """A quad pattern of a rule or a template."""

    g: Node
    s: Node
    p: Node
    o: Node

    @property
    def symbol(self) -> Node:
        """Its class, or else its property."""
        return self.o if self.p == RDF.type else self.p

    @property
    def variables(self) -> list[Var]:
        return [node for node in self if isinstance(node, Var)]


@dataclass(frozen=True)
class Bgp:
    """A basic graph pattern: triple patterns that must all match."""

    triples: tuple[Triple, ...] = ()


class View(IntEnum):
    """A part of the facts that a rule's body reads."""

    ASSERTED = 1
    OLDER = 2  # Than the fact that a proof explains.


@dataclass(frozen=True)
class BgpIn(Bgp):
    """One that matches only the facts of a view."""

    view: View = View.ASSERTED


@dataclass(frozen=True)
class Join:
    """Patterns side by side in a group."""

    parts: tuple[Pattern, ...]


@dataclass(frozen=True)
class LeftJoin:
    """`OPTIONAL`, with the filters that stand inside it."""

    left: Pattern
    right: Pattern
    condition: Expression | None


@dataclass(frozen=True)
class Minus:
    """`MINUS`."""

    left: Pattern
    right: Pattern


@dataclass(frozen=True)
class Union:
    """`UNION`."""

    parts: tuple[Pattern, ...]


@dataclass(frozen=True)
class Filter:
    """A group with its `FILTER`s."""

    pattern: Pattern
    condition: Expression


@dataclass(frozen=True)
class Extend:
    """A pattern followed by `BIND`."""

    pattern: Pattern
    variable: Var
    expression: Expression


@dataclass(frozen=True)
class Graph:
    """`GRAPH`."""

    name: Node
    pattern: Pattern


@dataclass(frozen=True)
class Values:
    """`VALUES`, with None for `UNDEF`."""

    variables: tuple[Var, ...]
    rows: tuple[tuple[Term | None, ...], ...]


@dataclass(frozen=True)
class Given(Values):
    """Solutions that are supplied when a rule's body runs: the distinct values in these columns of some rows of ids."""

    columns: tuple[int, ...] = ()

    @classmethod
    def of(cls, variables: tuple[Var, ...]) -> Given:
        """With one variable for each column."""
        return cls(variables, (), tuple(range(len(variables))))


@dataclass(frozen=True)
class Service:
    """`SERVICE`. Its group stays `text`, which needs the `prologue`, as the endpoint may know more functions.

    Of the variables that it `mentioned`, the group may bind the `variables`, and always binds those in `bound`.
    `place` is its line and column. No executor runs one: it is first replaced by its solutions.
    """

    endpoint: Node
    silent: bool
    text: str
    prologue: str
    variables: tuple[Var, ...]
    bound: tuple[Var, ...]
    mentioned: tuple[Var, ...]
    place: tuple[int, int]


class Binding(NamedTuple):
    """A projected variable or a group key, with the expression that computes it, if any."""

    variable: Var
    expression: Expression | None = None


class OrderKey(NamedTuple):
    """One key of `ORDER BY`."""

    expression: Expression
    descending: bool


@dataclass(frozen=True)
class Select:
    """A pattern with its solution modifiers: a subquery, or the core of a query of any form.

    With `shows_nodes`, as for the head of a rule, a variable may bind an invented node although it is projected.
    """

    where: Pattern
    projection: tuple[Binding, ...]
    distinct: bool = False
    group: tuple[Binding, ...] | None = None
    having: Expression | None = None
    order: tuple[OrderKey, ...] = ()
    limit: int | None = None
    offset: int | None = None
    values: Values | None = None
    shows_nodes: bool = False


Pattern: TypeAlias = Bgp | Join | LeftJoin | Minus | Union | Filter | Extend | Graph | Values | Select | Service


@dataclass(frozen=True)
class Dataset:
    """The graphs that FROM and FROM NAMED, or USING and USING NAMED, select."""

    default: tuple[Term, ...] = ()
    named: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Query:
    """A whole query."""

    form: Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]
    select: Select
    dataset: Dataset | None = None
    template: tuple[Quad, ...] = ()
    described: tuple[Node, ...] = ()
    prefixes: dict[str, str] = field(default_factory=dict)

    @cached_property
    def names_graphs(self) -> bool:
        return any(quad.g != DEFAULT_GRAPH for quad in self.template)


@dataclass(frozen=True)
class Modify:
    """DELETE and INSERT in all their forms; the DATA forms have no `where`."""

    delete: tuple[Quad, ...] = ()
    insert: tuple[Quad, ...] = ()
    where: Pattern | None = None
    dataset: Dataset | None = None
    with_graph: Term | None = None


@dataclass(frozen=True)
class Manage:
    """CREATE, CLEAR, DROP, ADD, COPY or MOVE. `graph` may be the word NAMED or ALL."""

    operation: str
    silent: bool
    graph: Term
    target: Term | None = None


@dataclass(frozen=True)
class Load:
    """LOAD. Without a `graph`, the document's quads go to those that it names. `place` is its line and column."""

    source: Term
    silent: bool
    graph: Term | None
    place: tuple[int, int]


Update: TypeAlias = Modify | Manage | Load


@dataclass(frozen=True)
class Rule:
    """A bridge or regime rule. In a regime, a rule with an empty head states a clash.

    A body that is more than quad patterns and filters stands in `where`, and then `body` and `filters` are empty.
    """

    name: Term | None
    head: tuple[Quad, ...]
    body: tuple[Quad, ...]
    filters: tuple[Expression, ...] = ()
    line: int = field(default=0, compare=False)
    where: Pattern | None = None

    @cached_property
    def _head_variables(self) -> list[Var]:
        return variables_of(self.head)

    @property
    def existentials(self) -> list[Var]:
        return [var for var in self._head_variables if var.blank]

    @property
    def frontier(self) -> list[Var]:
        return [var for var in self._head_variables if not var.blank]

    @property
    def canonical(self) -> str:
        """The rule without prefixes, layout or variable names. Stores depend on this spelling."""
        if self.where is not None:
            return json.dumps(_outline((self.name, self.head, self.where), {}))
        numbers = {var: number for number, var in enumerate(variables_of(self.head + self.body))}
        words: list[str | int] = [self.name or "", len(self.head), len(self.body)]
        for item in walk((self.head, self.body, self.filters)):
            if isinstance(item, Var | str):
                words.append(numbers[item] if isinstance(item, Var) else item)
            elif isinstance(item, Call):
                words.append(f"({len(item.arguments)}")
        return json.dumps(words)


def _outline(node: object, numbers: dict[Var, int]) -> object:
    """A tree as nested lists. A field at its default is left out, so that adding one changes no outline."""
    if isinstance(node, Var):
        return [node.blank, numbers.setdefault(node, len(numbers))]
    if isinstance(node, tuple):
        return [_outline(part, numbers) for part in node]
    if is_dataclass(node):
        parts = {one.name: value for one in fields(node) if (value := getattr(node, one.name)) != one.default}
        return [type(node).__name__, {name: _outline(value, numbers) for name, value in parts.items()}]
    return node


def variables_of(quads: tuple[Quad, ...]) -> list[Var]:
    return list(dict.fromkeys(var for quad in quads for var in quad.variables))


# Among the variables of a VALUES, this stands for the graph of the GRAPH ?g around it.
ACTIVE_GRAPH = Var("_:#active")


def walk(node: object, stop: tuple[type, ...] = ()) -> Iterator[object]:
    """The node and all below it, in written order. Nodes of a `stop` type are given but not entered."""
    pending, leaves = [node], (str, Var, *stop)
    while pending:
        item = pending.pop()
        yield item
        if isinstance(item, leaves):
            continue
        if isinstance(item, Values):
            pending.append(item.variables)
        elif isinstance(item, Service):
            pending.append((item.endpoint, item.variables))
        elif isinstance(item, tuple):
            pending.extend(reversed(item))
        elif is_dataclass(item):
            pending.extend(getattr(item, part.name) for part in reversed(fields(item)))


def mentioned(node: object, stop: tuple[type, ...] = ()) -> list[Var]:
    if node == ():
        return []
    return list(dict.fromkeys(item for item in walk(node, stop) if isinstance(item, Var)))


def calls_a_service(node: object) -> bool:
    return any(isinstance(item, Service) for item in walk(node))


def exists_in(expression: object) -> list[Exists]:
    return list(dict.fromkeys(node for node in walk(expression, stop=(Exists,)) if isinstance(node, Exists)))


def conjuncts(condition: Expression) -> list[Expression]:
    if isinstance(condition, Call) and condition.function == "&&":
        return [part for argument in condition.arguments for part in conjuncts(argument)]
    return [condition]


def conjunction(conditions: list[Expression]) -> Expression:
    return conditions[0] if len(conditions) == 1 else Call("&&", tuple(conditions))


def in_scope(pattern: Pattern) -> list[Var]:
    """The named variables that the pattern may bind (SPARQL 1.1, section 18.2.1)."""
    match pattern:
        case Bgp() | Values() | Service():
            found = mentioned(pattern)
        case Join(parts) | Union(parts):
            found = [var for part in parts for var in in_scope(part)]
        case LeftJoin(left, right):
            found = in_scope(left) + in_scope(right)
        case Minus(inner) | Filter(inner):
            found = in_scope(inner)
        case Extend(inner, variable):
            found = [*in_scope(inner), variable]
        case Graph(name, inner):
            found = mentioned(name) + in_scope(inner)
        case Select():
            found = [binding.variable for binding in pattern.projection]
    return [var for var in dict.fromkeys(found) if not var.blank]
