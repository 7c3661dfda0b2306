"""Rules as channels: a fact that enters at one pattern of the body comes out as the head, if the guards hold.

A guard is a pattern that is looked up in the store, as an axiom is. Every other pattern is taken to have a match.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from quadchase.chase.program import SCRATCH_GRAPHS
from quadchase.logic.configuration import Configuration
from quadchase.logic.query_rules import QueryRule
from quadchase.logic.reads import Read, outline
from quadchase.logic.regime import RuleKind, rules_of
from quadchase.logic.vocabulary import SCHEMA_CLASSES, SCHEMA_PREDICATES
from quadchase.store.layout import ScratchGraph
from quadchase.syntax import algebra as a
from quadchase.terms import DEFAULT_GRAPH, OWL, QC, RDF, Term

CONTEXT = a.Var("#context")
# A pattern, and the scratch graph in which it stands.
Pattern = tuple[a.Quad, int]
# What the regimes note in their work graphs of each individual or literal.
_OF_DATA = (QC.inAll, QC.value)


@dataclass(frozen=True, eq=False)
class Channel:
    """One of a regime has its name in `regime`, and reads CONTEXT. Any other has the `key` of its bridge rule.

    One with a `read` ends there, and has no head.
    """

    head: tuple[Pattern, ...]
    body: tuple[Pattern, ...]
    guards: tuple[Pattern, ...]
    tests: tuple[a.Expression, ...]
    regime: str | None = None
    is_tautology: bool = False
    key: str = ""
    read: Read | None = None

    @cached_property
    def needs_a_node(self) -> bool:
        return any(isinstance(test, a.Call) and test.function == QC.isInvented for test in self.tests)

    @cached_property
    def choices(self) -> dict[a.Var, tuple[Term, ...]]:
        """The names among which a filter lets a variable choose."""
        return {
            test.arguments[0]: names
            for test in self.tests
            if isinstance(test, a.Call) and test.function == "IN" and isinstance(test.arguments[0], a.Var)
            if len(names := tuple(one for one in test.arguments[1:] if isinstance(one, str) and one[0] == "<"))
            == len(test.arguments) - 1
        }


def _is_axiom(quad: a.Quad, choices: dict[a.Var, tuple[Term, ...]]) -> bool:
    def is_among(node: a.Node, terms: tuple[Term, ...]) -> bool:
        return any(one in terms for one in choices.get(node, ())) if isinstance(node, a.Var) else node in terms

    if quad.g != DEFAULT_GRAPH:
        return quad.g == QC.pairs or (quad.g == QC.work and quad.p not in _OF_DATA)
    if quad.p == RDF.type:
        return is_among(quad.o, SCHEMA_CLASSES)
    return is_among(quad.p, (*SCHEMA_PREDICATES, OWL.sameAs)) and not is_among(quad.p, (RDF.type,))


@cache
def of_regime(regime: str) -> list[Channel]:
    def local(quad: a.Quad) -> Pattern:
        return quad._replace(g=CONTEXT), SCRATCH_GRAPHS[str(quad.g)]

    found = []
    for rule, kind in rules_of(regime):
        # That a thing is itself leads nowhere, and the classes of a literal are seen by no query.
        head = tuple(local(quad) for quad in rule.head if quad.s != quad.o or quad.g != DEFAULT_GRAPH)
        functions = {test.function for test in rule.filters if isinstance(test, a.Call)}
        # Any subject might be rdf:_1, and would then be taken to bring that property's axioms.
        is_remote = kind is RuleKind.TAUTOLOGY and QC.isMembership in functions
        if head and not is_remote and QC.inValueSpace not in functions:
            choices = Channel((), (), (), rule.filters).choices
            guards = tuple(local(quad) for quad in rule.body if _is_axiom(quad, choices))
            body = tuple(map(local, rule.body))
            found.append(Channel(head, body, guards, rule.filters, regime, kind is RuleKind.TAUTOLOGY))
    return found


def _own(quads: tuple[a.Quad, ...]) -> tuple[Pattern, ...]:
    return tuple((quad, ScratchGraph.NONE) for quad in quads)


def _choosing(body: tuple[a.Quad, ...], chosen: tuple[a.Quad, ...]) -> tuple[Pattern, ...]:
    """The patterns of a body that pick a context, a property or a class for the chosen ones."""
    selectors = {node for quad in chosen for node in (quad.g, quad.p, quad.symbol) if isinstance(node, a.Var)}
    named = (quad for quad in body if not isinstance(quad.symbol, a.Var))
    return _own(tuple(quad for quad in named if quad.s in selectors or quad.o in selectors))


def of_bridges(configuration: Configuration) -> Iterator[Channel]:
    for key, rule in configuration.plain_rules():
        guards = _choosing(rule.body, rule.head + rule.body)
        yield Channel(_own(rule.head), _own(rule.body), guards, rule.filters, key=key)
    for key, query_rule in configuration.query_rules.items():
        for read in query_rule.reads:
            if not read.is_asserted:
                guards = _choosing(read.beside, (read.quad,))
                yield Channel((), _own((read.quad,)), guards, read.tests, key=key, read=read)


def source(rule: QueryRule) -> Channel:
    """From which all that a query rule concludes comes out, with nothing entering."""
    quads, tests = outline(rule.body)
    tests += tuple(test for variable in rule.rule.frontier for test in rule.tests_of(variable) if test not in tests)
    return Channel(_own(rule.rule.head), (), _choosing(quads, rule.rule.head), tests, key=rule.key)
