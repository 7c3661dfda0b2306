"""Turns parts and their goals into as few and as small searches as will decide them all."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from quadchase.owl_dl.deciding.islands import Islands, shape_of
from quadchase.owl_dl.ontology.axioms import THING, AtMost, Ontology
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.matching import TYPE, Conjunction, connected, ends
from quadchase.terms import OWL, Term, is_literal

Goal = frozenset[Conjunction]


@dataclass
class Task:
    """One search. Each of its goals stands for some that were asked. `whole` has the twins that it leaves out."""

    assertions: Assertions
    goals: dict[Goal, list[Goal]]
    whole: Assertions | None = None


def type_goal(name: Term, kind: Term) -> Goal:
    return frozenset([((name, TYPE, THING if kind == OWL.Thing else kind),)])


def _names(atoms: Iterable[tuple[object, Term, object]]) -> list[Term]:
    return [end for atom in atoms for end in ends(atom) if isinstance(end, str) and not is_literal(end)]


def _names_of(goal: Goal) -> list[Term]:
    return _names(atom for conjunction in goal for atom in conjunction)


def _renamed(goal: Goal, names: Mapping[Any, Term]) -> Goal:
    return frozenset(
        tuple((names.get(s, s), p, o if p == TYPE else names.get(o, o)) for s, p, o in conjunction)
        for conjunction in goal
    )


def _are_independent(ontology: Ontology, assertions: Assertions, goals: list[Goal]) -> bool:
    """Whether no island can bear on another, and no goal can match beyond the island of its names."""
    if ontology.has_nominals:
        return False
    valued = {p for _, p, o in assertions.triples if is_literal(o) and p != TYPE}
    if any(isinstance(one, AtMost) and one.role.inverse and one.role.name in valued for one in ontology.axioms):
        return False
    valued.update(role.name for want in ontology.valued for role in ontology.above(want.role))
    for conjunction in (one for goal in goals for one in goal):
        if not all(isinstance(end, str) for atom in conjunction for end in ends(atom)):
            is_joined_by_values = len(conjunction) > 1 and any(p in valued for _, p, _ in conjunction)
            if is_joined_by_values or not all(map(_names, connected(conjunction))):
                return False
    return all(map(_names_of, goals))


def _divided(ontology: Ontology, assertions: Assertions, goals: list[Goal]) -> Iterator[Task]:
    """A key can relate any two individuals."""
    if len(assertions.members) < 2 or ontology.keys:
        yield Task(assertions, {goal: [goal] for goal in goals})
        return
    names = {goal: _names_of(goal) for goal in goals}
    islands = Islands(assertions, ontology, names.values())
    if _are_independent(ontology, assertions, goals):
        asked: dict[int, dict[Goal, list[Goal]]] = defaultdict(dict)
        for goal in goals:
            asked[id(islands.of[names[goal][0]])][goal] = [goal]
        yield from (Task(one, asked[id(one)]) for one in islands.apart() if id(one) in asked or not goals)
        return
    fewer, twins, _ = islands.without_twins()
    task = Task(fewer, defaultdict(list), assertions if twins else None)
    for goal in goals:
        task.goals[_renamed(goal, twins) if twins else goal].append(goal)
    yield task


def tasks_of(ontology: Ontology, parts: Iterable[tuple[Assertions, list[Goal]]]) -> list[Task]:
    """Without goals, for consistency. The smallest come first."""
    found: dict[Hashable, tuple[Task, list[Term]]] = {}
    for task in (task for assertions, goals in parts for task in _divided(ontology, assertions, goals)):
        key, names = shape_of(task.assertions, ontology)
        first, its_names = found.setdefault(key, (task, names))
        if first is not task:
            renaming = dict(zip(names, its_names, strict=True))
            for goal, asked in task.goals.items():
                first.goals.setdefault(_renamed(goal, renaming), []).extend(asked)
    return sorted((task for task, _ in found.values()), key=lambda task: len(task.assertions.triples))
