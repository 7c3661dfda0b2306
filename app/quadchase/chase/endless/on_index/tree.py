"""The bags of one blocked tree, with their kinds. It and `blocked_tree` can go on from each other's samples.

A bag keeps its kind while it knows no more than the sample does, so learning from a sample calls for no new one.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from quadchase.chase.endless.blocked_tree import FIRST, SECOND
from quadchase.sql.scans import Atom
from quadchase.store.dictionary import Dictionary
from quadchase.store.draft import Spend
from quadchase.store.index.runs import Record
from quadchase.store.samples import SampleRole
from quadchase.syntax.algebra import Var
from quadchase.terms import INVENTED_PREFIX

# A shape and its terms. The shape is the key of a rule or of a part of a body, or else FACT.
Entry: TypeAlias = tuple[str, tuple[int, ...]]
Bag: TypeAlias = tuple[int, int]
FACT = ""


def _renamed(entries: Iterable[Entry], names: dict[int, int]) -> set[Entry]:
    return {(shape, tuple([names.get(term, term) for term in terms])) for shape, terms in entries}


def _digest(profile: set[Entry]) -> str:
    spelled = " ".join(f"{shape}{list(terms)}" for shape, terms in sorted(profile))
    return hashlib.md5(spelled.encode(), usedforsecurity=False).hexdigest()


@dataclass(eq=False)
class Sample:
    """The anchors x and y, all that is true of them, the triggers that have fired, and the bags of its kind."""

    x: int
    y: int
    profile: set[Entry]
    fired: set[Entry] = field(default_factory=set)
    bags: set[Bag] = field(default_factory=set)


class Tree:
    """`roles` has all nodes of the loop, and None for those that are no samples.

    `rules` are the keys of its rules, and `parts` those of the parts of bodies, the largest first.
    """

    def __init__(self, rules: set[str], parts: list[str]) -> None:
        self.roles: dict[int, SampleRole | None] = {}
        self.kinds: dict[Bag, Sample] = {}
        self.unstored: dict[int, SampleRole] = {}  # Samples that the table has yet to get.
        self._stubs: set[int] = set()
        self._rules = rules
        # By their least and their greatest node. Triggers are apart, as a bag has only those that build on all of it.
        self._entries: dict[Bag, set[Entry]] = defaultdict(set)
        self._triggers: dict[Bag, set[Entry]] = defaultdict(set)
        self._bags_at: dict[int, set[Bag]] = defaultdict(set)
        # Each sample, under its anchors, and under the digest of each profile that it has had.
        self._anchored: dict[int, Sample] = {}
        self._samples: dict[str, Sample] = {}
        self._unmatched: dict[Bag, set[Entry]] = {}
        self._touched: set[int] = set()
        self._owed: dict[str, set[Entry]] = {part: set() for part in parts}

    def adopt(self, roles: dict[int, SampleRole], dictionary: Dictionary) -> None:
        """The samples that are stored. The label of an anchor has the digest of its first profile."""
        self._know(roles)
        labels = dictionary.texts(node for node, role in roles.items() if role is SampleRole.ANCHOR)
        ids = {label: node for node, label in labels.items()}
        for x, label in sorted(labels.items()):
            if label.endswith("_x"):
                self._keep(label[len(INVENTED_PREFIX) : -2], Sample(x, ids.get(f"{label[:-1]}y", x), set()))

    def _keep(self, digest: str, sample: Sample) -> None:
        self._samples[digest] = self._anchored[sample.x] = self._anchored[sample.y] = sample

    def bag_of(self, terms: Iterable[int]) -> Bag | None:
        nodes = {term for term in terms if term in self.roles}
        return (min(nodes), max(nodes)) if 0 < len(nodes) <= 2 else None

    def of_use(self, facts: list[Record], atom: Atom, frontier: tuple[Var, ...]) -> list[Record]:
        """Those that may give an entry, if they match the atom. A stub is in no bag."""
        for place in (place for place, slot in ((1, atom.s), (3, atom.o)) if slot in frontier):
            facts = [fact for fact in facts if fact[place] not in self._stubs]
        return facts

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if self._stubs.isdisjoint(entry[1]) and (bag := self.bag_of(entry[1])):
                fires = entry[0] in self._rules
                known = (self._triggers if fires else self._entries)[bag]
                if entry not in known:
                    known.add(entry)
                    self._touched.update(bag)
                    for node in bag if fires and not (bag[0] in self._anchored and bag[1] in self._anchored) else ():
                        self._bags_at[node].add(bag)

    def _profile(self, x: int, y: int) -> set[Entry]:
        both = (min(x, y), max(x, y))
        entries = [entry for bag in {both, (x, x), (y, y)} for entry in self._entries.get(bag, ())]
        return _renamed([*entries, *self._triggers.get(both, ())], {y: SECOND, x: FIRST})

    def grafts(self, dictionary: Dictionary, spend: Spend, at_once: bool) -> set[Entry]:
        """What is to be made true next. Stubs and new samples wait, as what comes first may make them needless.

        Nothing waits if `at_once`, which is for where each round is dear.
        """
        if at_once:
            return self._rematched(spend) | self._sampled(dictionary)
        return (
            self._without_parts(self._rematched(spend))
            or self._parts_owed()
            or self._without_parts(self._sampled(dictionary))
            or self._parts_owed()
        )

    def _without_parts(self, grafts: set[Entry]) -> set[Entry]:
        for entry in grafts:
            if entry[0] in self._owed:
                self._owed[entry[0]].add(entry)
        return {entry for entry in grafts if entry[0] not in self._owed}

    def _parts_owed(self) -> set[Entry]:
        """Those of one part that have not come true by other means."""
        for part, owed in self._owed.items():
            self._owed[part] = set()
            if missing := {one for one in owed if (bag := self.bag_of(one[1])) and one not in self._entries[bag]}:
                return missing
        return set()

    def _rematched(self, spend: Spend) -> set[Entry]:
        """What the bags that have changed lack, and their samples."""
        touched, self._touched = self._touched, set()
        bags = {bag for node in touched for bag in self._bags_at.get(node, ())}
        for sample in dict.fromkeys(self._anchored[node] for node in sorted(touched & self._anchored.keys())):
            sample.profile = sample.profile | self._profile(sample.x, sample.y)
            spend(2 * len(sample.profile))
            self._samples.setdefault(_digest(sample.profile), sample)
            bags |= sample.bags
        grafts: set[Entry] = set()
        for bag in sorted(bags):
            profile = self._profile(*bag)
            spend(2 * len(profile))
            grafts |= self._match(bag, profile)
        return grafts

    def _match(self, bag: Bag, profile: set[Entry]) -> set[Entry]:
        """Give the bag its kind, if there is a sample for it. Returns what the two lack."""
        sample = self.kinds.pop(bag, None)
        if sample and not profile <= sample.profile:
            sample.bags.remove(bag)
            sample = None
        sample = sample or self._samples.get(_digest(profile))
        if sample is None:
            self._unmatched[bag] = profile
            return set()
        self._unmatched.pop(bag, None)
        self.kinds[bag] = sample
        sample.bags.add(bag)
        unfired = {entry for entry in sample.profile - sample.fired if entry[0] in self._rules}
        sample.fired |= unfired
        learnt = [entry for entry in sample.profile - profile if entry[0] not in self._rules]
        to_fire = _renamed(unfired, {FIRST: sample.x, SECOND: sample.y})
        return to_fire | _renamed(learnt, {FIRST: bag[0], SECOND: bag[1]})

    def _sampled(self, dictionary: Dictionary) -> set[Entry]:
        """Give each bag that has no kind a new sample."""
        grafts: set[Entry] = set()
        for bag, profile in list(self._unmatched.items()):
            if (digest := _digest(profile)) not in self._samples:
                x = dictionary[f"{INVENTED_PREFIX}{digest}_x"]
                y = x if bag[0] == bag[1] else dictionary[f"{INVENTED_PREFIX}{digest}_y"]
                self._keep(digest, Sample(x, y, profile))
                self.give_roles(dict.fromkeys((x, y), SampleRole.ANCHOR))
                grafts |= _renamed(profile, {FIRST: x, SECOND: y})
            grafts |= self._match(bag, profile)
        return grafts

    def give_roles(self, roles: dict[int, SampleRole]) -> None:
        self._know(roles)
        self.unstored |= roles

    def _know(self, roles: dict[int, SampleRole]) -> None:
        self.roles |= roles
        self._stubs.update(node for node, role in roles.items() if role is SampleRole.STUB)
