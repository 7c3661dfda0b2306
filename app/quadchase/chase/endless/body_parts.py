"""The parts of rule bodies that a blocked tree notes of a bag, since nodes outside the bag make them true."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

from quadchase.chase.clauses import Clause
from quadchase.chase.endless.analysis import Analysis
from quadchase.errors import LimitError
from quadchase.logic import classes
from quadchase.logic.dependencies import Dependency
from quadchase.sql.scans import Atom
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import Provenance, ScratchGraph
from quadchase.syntax.algebra import Call, Var
from quadchase.terms import QC

MAX_PARTS = 1000


def _connected(rule: Dependency, variables: set[Var]) -> Iterator[frozenset[Var]]:
    """Each subset that the patterns of the body hold together."""
    seen: set[frozenset[Var]] = set()
    pending = [frozenset({var}) for var in sorted(variables)]
    while pending:
        if (some := pending.pop()) not in seen:
            seen.add(some)
            if len(seen) > MAX_PARTS:
                raise LimitError(f"{rule.name} joins too many invented nodes", hint="split it into smaller rules")
            yield some
            near = {var for claim in rule.body if not some.isdisjoint(claim.variables) for var in claim.variables}
            pending += [some | {var} for var in sorted(near & variables - some)]


def _key(atoms: tuple[Atom, ...], variables: list[Var], outside: frozenset[Var]) -> str:
    """A digest of a part of a body. The labels of stored samples build on it, so its spelling must never change."""
    spelled = []
    for atom in atoms:
        graph = "MAIN" if atom.scratch_graph == ScratchGraph.NONE else atom.scratch_graph.name
        slots = [
            (variables.index(slot), slot in outside) if isinstance(slot, Var) else slot for slot in atom.slots.values()
        ]
        spelled.append(f"(<Plane.{graph}: {atom.scratch_graph}>, <Level.{atom.upto.name}: {atom.upto}>, {slots})")
    return hashlib.sha256(f"[{', '.join(spelled)}]".encode()).hexdigest()[:32]


def finder(part: Clause) -> Clause:
    """The clause that finds a part, with its key as its name.

    The nodes outside are invented ones. What holds by way of a name is among the bag's own facts already.
    """
    tests = tuple(Call(QC.isInvented, (var,)) for var in part.existentials)
    return replace(part, name=part.key, key="", filters=tests)


def parts_of_bodies(analysis: Analysis) -> list[Clause]:
    """What can be true of a bag by way of nodes outside it: clauses whose body finds it and whose head states it."""
    found: dict[str, Clause] = {}
    for rule, clause in analysis.rules.items():
        harmful = analysis.affected.harmful(rule)
        if classes.is_guarded(rule, harmful) and not rule.existentials:
            continue  # It fires where its guard is, on facts alone.
        for outside in _connected(rule, set(harmful) - set(rule.frontier)):
            atoms = tuple(
                replace(
                    atom.unrestricted,
                    g=TautologyCopy.of(atom.g) if atom.tautology_copy else atom.g,
                    tautology_copy=False,
                )
                for atom in clause.body
                if isinstance(atom.g, int) and not outside.isdisjoint(atom.variables)
            )
            variables = list(dict.fromkeys(var for atom in atoms for var in atom.variables))
            if inside := tuple(var for var in variables if var not in outside):
                key = _key(atoms, variables, outside)
                hidden = tuple(var for var in variables if var in outside)
                found.setdefault(key, Clause(clause.name, atoms, atoms, (), key, inside, hidden, Provenance.CARRIED))
    return list(found.values())
