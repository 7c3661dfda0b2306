"""The classes of rules for which exact answers are known. Each test gives the first fault, or None."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from quadchase.logic import graphs
from quadchase.logic.dependencies import Affected, Claim, Dependency, positions
from quadchase.syntax.algebra import Rule, Var
from quadchase.terms import short

PARSIMONIOUS = ("shy", "warded", "ward+")
GUARDED = (
    "guarded",
    "frontier-one",
    "frontier-guarded",
    "weakly guarded",
    "weakly frontier-guarded",
    "jointly frontier-guarded",
)
# Of conjunctive queries: in the size of the data, and in that of data, rules and query together.
COMPLEXITY = {
    "horn": ("PTIME", "EXPTIME"),
    **dict.fromkeys(("safe", "finite"), ("PTIME", "3EXPTIME")),
    "none": ("undecidable", "undecidable"),
    "rule-acyclic": ("PTIME", "2EXPTIME"),
    **dict.fromkeys((*PARSIMONIOUS, "guarded"), ("PTIME", "EXPTIME")),
    **dict.fromkeys(("frontier-one", "frontier-guarded"), ("PTIME", "2EXPTIME")),
    "weakly guarded": ("EXPTIME", "EXPTIME"),
    **dict.fromkeys(("weakly frontier-guarded", "jointly frontier-guarded"), ("EXPTIME", "2EXPTIME")),
}


class Flaw(NamedTuple):
    """What keeps one rule out of a class, in words that follow its name, and the variables at fault."""

    words: str
    variables: tuple[Var, ...] = ()


class Fault(NamedTuple):
    """Why some rules are not in a class. It has a `rule` unless a fact is at fault."""

    text: str
    rule: Dependency | None = None
    variables: tuple[Var, ...] = ()


def _names(variables: Iterable[Var]) -> str:
    unnamed = "a blank node or a stop on a path"
    return ", ".join(dict.fromkeys(unnamed if var.blank or var.name[0] == "#" else str(var) for var in variables))


def _flaw(rule: Dependency, variables: Iterable[Var], of_a_rule: str, of_an_axiom: str) -> Flaw:
    """Users never see the variables of a regime's rule."""
    variables = tuple(variables)
    return Flaw(of_an_axiom) if rule.is_axiom else Flaw(of_a_rule.format(_names(variables)), variables)


def is_guarded(rule: Dependency, variables: Collection[Var]) -> bool:
    return not variables or any(set(variables) <= set(claim.arguments) for claim in rule.body)


def _unguarded(rule: Dependency, variables: Collection[Var], what: str = "invented nodes") -> Flaw | None:
    if is_guarded(rule, variables):
        return None
    return _flaw(
        rule, variables, "has no pattern that holds all of {}", f"can link {what} that stand in different quads"
    )


def _dangerous(rule: Dependency, affected: Affected) -> list[Var]:
    return [var for var in affected.harmful(rule) if var in rule.frontier]


def _joined(rule: Dependency, variables: Iterable[Var]) -> Flaw | None:
    for var in filter(rule.is_joined, variables):
        return _flaw(rule, [var], "joins on {}, which can be an invented node", "joins quads on an invented node")
    return None


def _paired(rule: Dependency, affected: Affected) -> Flaw | None:
    harmful = affected.harmful(rule)
    for pair in combinations(_dangerous(rule, affected), 2):
        if harmful[pair[0]] & harmful[pair[1]] and not is_guarded(rule, pair):
            both = f"{_names(pair[:1])} and {_names(pair[1:])}"
            words = f"takes {both}, which can be the same invented node, from different patterns to its head"
            return _flaw(rule, pair, words, "can link invented nodes that stand in different quads")
    return None


class Decomposition(NamedTuple):
    """A Ward+ body in two parts that share no invented node (Marte, Algorithm 4).

    The wards carry invented nodes to the head, and are shy. The rest is a query whose answers are named terms.
    """

    wards: tuple[Claim, ...]
    rest: tuple[Claim, ...]


def decomposed(rule: Dependency, affected: Affected) -> Decomposition:
    dangerous = set(_dangerous(rule, affected))
    wards = tuple(claim for claim in rule.body if not dangerous.isdisjoint(claim.arguments))
    return Decomposition(wards, tuple(claim for claim in rule.body if claim not in wards))


def resumptions(rules: Iterable[Dependency], affected: Affected) -> int:
    """How often the parsimonious chase must resume to answer the rest of every body (Marte, Algorithm 5)."""
    most = 0
    for rule in rules:
        joined = {var for var in affected.harmful(rule) if rule.is_joined(var)}
        parts = graphs.components(joined.intersection(claim.variables) for claim in decomposed(rule, affected).rest)
        most = max([most, *map(len, parts)])
    return most


def _not_ward_plus(rule: Dependency, affected: Affected) -> Flaw | None:
    harmful = affected.harmful(rule)
    in_wards = [var for var, _ in positions(decomposed(rule, affected).wards) if var in harmful]
    return _joined(rule, in_wards) or _paired(rule, affected)


def _first(rules: Iterable[Dependency], test: Callable[[Dependency], Flaw | None]) -> Fault | None:
    for rule in rules:
        if flaw := test(rule):
            return Fault(f"{rule.name} {flaw.words}", rule, flaw.variables)
    return None


def _not_linear(rule: Dependency) -> Flaw | None:
    return Flaw(f"joins {len(rule.body)} patterns") if len(rule.body) > 1 else None


def _not_frontier_one(rule: Dependency) -> Flaw | None:
    if len(rule.frontier) <= 1:
        return None
    return _flaw(rule, rule.frontier, "has the frontier {}", "takes two terms to its conclusion")


def by_shape(rules: Sequence[Dependency]) -> dict[str, Fault | None]:
    """The classes that each rule decides for itself."""
    tests: dict[str, Callable[[Dependency], Flaw | None]] = {
        "linear": _not_linear,
        "guarded": lambda rule: _unguarded(rule, rule.reads, "terms"),
        "frontier-one": _not_frontier_one,
        "frontier-guarded": lambda rule: _unguarded(rule, rule.frontier, "terms"),
    }
    return {name: _first(rules, test) for name, test in tests.items()}


def by_flow(rules: Sequence[Dependency], affected: Affected) -> dict[str, Fault | None]:
    """The classes that depend on where invented nodes can go."""
    alike = Affected(rules, alike=True, seeds=affected.sources)
    tests: dict[str, Callable[[Dependency], Flaw | None]] = {
        "weakly guarded": lambda rule: _unguarded(rule, alike.harmful(rule)),
        "weakly frontier-guarded": lambda rule: _unguarded(rule, _dangerous(rule, alike)),
        "jointly frontier-guarded": lambda rule: _unguarded(rule, _dangerous(rule, affected)),
        "shy": lambda rule: _joined(rule, affected.harmful(rule)) or _paired(rule, affected),
        "warded": lambda rule: _unguarded(rule, _dangerous(rule, alike)) or _not_ward_plus(rule, alike),
        "ward+": lambda rule: _not_ward_plus(rule, affected),
    }
    return {name: _first(rules, test) for name, test in tests.items()}


def unguarded_rules(rules: Iterable[Dependency], affected: Affected) -> list[Fault]:
    """Each fault against the widest of the guarded classes, and not only the first."""
    return [
        fault for rule in rules if (fault := _first([rule], lambda one: _unguarded(one, _dangerous(one, affected))))
    ]


def weak_cycle(rules: Sequence[Dependency]) -> str | None:
    """Weak acyclicity (Fagin et al.): no position feeds, however indirectly, the invention of its own values."""
    edges: dict[tuple[Hashable, Hashable], Dependency] = {}
    special: dict[tuple[Hashable, Hashable], tuple[Dependency, Var]] = {}
    for rule in rules:
        for var in rule.frontier:
            for other, target in positions(rule.head):
                for source in rule.reads[var] if other == var or other not in rule.reads else ():
                    edges.setdefault((source, target), rule)
                    if other != var:
                        special.setdefault((source, target), (rule, var))
    if not (found := graphs.cycle(edges, special)):
        return None
    steps = list(zip(found, [*found[1:], found[0]], strict=True))
    rule, var = special[steps[0]]
    through = "".join(dict.fromkeys(f", through {edges[step].name}" for step in steps[1:]))
    return f"{rule.name} invents a node that can come back as its {var}{through}"


def context_cycle(rules: Sequence[Rule], names: Sequence[str]) -> str | None:
    """Whether a rule that invents nodes lies on a cycle of contexts. `GRAPH ?g` stands for any."""
    written, read = Var("#written"), Var("#read")
    edges: list[tuple[Hashable, Hashable]] = []
    for number, rule in enumerate(rules):
        for quad in rule.head:
            edges += [(number, written if isinstance(quad.g, Var) else quad.g), (number, read)]
        for quad in rule.body:
            edges += [(read if isinstance(quad.g, Var) else quad.g, number), (written, number)]
    inventing = [edge for edge in edges if isinstance(edge[0], int) and rules[edge[0]].existentials]
    if not (found := graphs.cycle(edges, inventing)):
        return None
    stops = [short(node) if isinstance(node, str) else "any context" for node in found if not isinstance(node, int)]
    assert isinstance(found[0], int)
    return f"{names[found[0]]} invents nodes on the cycle {' -> '.join([stops[-1], *stops])}"
