"""Individuals that no stated fact relates to the rest, and which of those have the same facts but for their names."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from typing import NamedTuple

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.axioms import Ontology
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.tableau.matching import TYPE
from quadchase.terms import Term, is_literal

# A larger island has hardly ever a twin.
_COMPARED = 2000
_ROUNDS = 3


class Shape(NamedTuple):
    """Two sets of facts with one `key` differ only in the `names`, which correspond by their places."""

    key: Hashable
    names: list[Term]


def shape_of(assertions: Assertions, ontology: Ontology, free: Collection[Term] | None = None) -> Shape:
    """Only the `free` names may differ: by default, all but nominals and literals. Rarely, twins get different keys."""
    triples, members = assertions.triples, assertions.members
    if len(triples) > _COMPARED or assertions.copied:
        return Shape(object(), [])
    if free is None:
        terms = {*members, *(s for s, _, _ in triples), *(o for _, p, o in triples if p != TYPE)}
        free = {term for term in terms if term not in ontology.nominals and not is_literal(term)}
    marks: dict[Term, Hashable] = {name: (name in members, *ontology.apart.get(name, ())) for name in free}
    colours = {name: hash(mark) for name, mark in marks.items()}
    for _ in range(_ROUNDS if len(free) > 1 else 0):
        around = dict(colours)
        for s, p, o in triples:
            is_free = p != TYPE and o in colours
            if s in colours:
                around[s] += hash((p, colours[o] if is_free else o, 0))
            if is_free:
                around[o] += hash((p, colours.get(s, s), 1))
        colours = around
        if len(set(colours.values())) == len(colours):
            break
    names = sorted(free, key=lambda name: (colours[name], name))
    place = {name: number for number, name in enumerate(names)}
    facts = frozenset((place.get(s, s), p, o if p == TYPE else place.get(o, o)) for s, p, o in triples)
    return Shape((facts, tuple(map(marks.__getitem__, names)), frozenset(members.difference(free))), names)


class Islands:
    """The members of some assertions, divided. Each of the `joined` groups stays together.

    Nominals, and the individuals that only lend their facts, are in no island but on the `mainland`.
    """

    def __init__(self, assertions: Assertions, ontology: Ontology, joined: Iterable[Collection[Term]] = ()) -> None:
        self._ontology = ontology
        inside = {name for name in assertions.members if name not in ontology.nominals}
        links = [(s, o) for s, p, o in assertions.triples if p != TYPE and s in inside and o in inside]
        groups = ([name for name in group if name in inside] for group in joined)
        leaders = graphs.partition([*links, *(group for group in groups if len(group) > 1)])
        by_leader: dict[Term, Assertions] = defaultdict(Assertions)
        self.of = {name: by_leader[leaders.get(name, name)] for name in sorted(inside)}
        self.all = list(by_leader.values())
        for name, island in self.of.items():
            island.members.add(name)
        self.mainland = Assertions(assertions.members - inside)
        for triple in assertions.triples:
            s, p, o = triple
            (self.of.get(s) or (p != TYPE and self.of.get(o)) or self.mainland).triples.append(triple)

    def apart(self) -> list[Assertions]:
        """Each island with what its neighbours lend it. That is all it needs, if the ontology has no nominals."""
        lent: dict[Term, list[Triple]] = defaultdict(list)
        for triple in self.mainland.triples:
            lent[triple[0]].append(triple)
        for island in self.all if lent else ():
            neighbours = dict.fromkeys(end for s, p, o in island.triples if p != TYPE for end in (s, o))
            island.triples += [triple for name in neighbours for triple in lent.get(name, ())]
        return self.all

    def without_twins(self) -> tuple[Assertions, dict[Term, Term], Hashable]:
        """All with one island of each shape; the name there of each that is left out; and a digest of the whole."""
        kept = Assertions(set(self.mainland.members), list(self.mainland.triples))
        first: dict[Hashable, list[Term]] = {}
        twins: dict[Term, Term] = {}
        digest: set[Hashable] = {frozenset(self.mainland.triples)}
        for island in self.all:
            key, names = shape_of(island, self._ontology, island.members)
            if key in first:
                twins |= zip(names, first[key], strict=True)
                kept.copied.update(first[key])
                continue
            first[key] = names
            digest.add(key if names else frozenset(island.triples))
            kept.members |= island.members
            kept.triples += island.triples
        return kept, twins, frozenset(digest)
