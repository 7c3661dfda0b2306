"""The part of a context's data that bears on some individuals.

Two individuals are linked where something uncertain about one can bear on the other, as the gap shows. The rest of the
context touches a linked set only through facts of the lower bound, so a model of the set extends to the whole.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property

import pyarrow as pa

from quadchase.logic import graphs
from quadchase.owl_dl.ontology.axioms import ANY, THING, AtLeast, AtMost, Inclusion, Ontology, Universal
from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.ontology.expressions import Triple
from quadchase.owl_dl.tableau.assertions import Assertions
from quadchase.owl_dl.upper_bound.roles import edges
from quadchase.store import levels
from quadchase.store.closure import Closure
from quadchase.store.layout import UPPER, Kind
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDF, Term, is_literal

# Beside its classes in the gap, an individual may have an equality there, or an edge that a path can follow.
_EQUAL, _ON_PATH, _WHOEVER = -2, -3, -4
_NAMED = f"& 3 <> {Kind.LITERAL}"


class Parts:
    """Cuts one context's data into parts that the tableau can take one by one.

    `asked` are the classes and properties of the queries, and `fresh` the ids of the upper bound's constants.
    """

    def __init__(
        self, snapshot: Snapshot, graph: Term, ontology: Ontology, asked: Collection[Term], fresh: Collection[int]
    ) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._ontology = ontology
        self._fresh = fresh
        self._asked = asked
        self._roles = {
            one.role.name
            for one, covered in ontology.axioms.items()
            if not isinstance(one, Inclusion) and not (covered and isinstance(one, Universal))
        } | {*asked, *(role.name for chain in ontology.chains for role in (*chain.steps, chain.above))}
        groups = (*ontology.disjoint_roles, *(key.roles for key in ontology.keys))
        self._roles.update(role.name for roles in groups for role in roles)
        self._classes = {OWL.Nothing, *asked, *ontology.classes}
        self._ids = snapshot.dictionary.find(
            [graph, RDF.type, OWL.sameAs, OWL.differentFrom, *self._roles, *self._classes, *ontology.nominals]
        )
        self._type, self._same = self._ids[RDF.type], self._ids.get(OWL.sameAs, -1)
        here = f"WHERE g = {self._ids[graph]} AND {levels.NOT_SCRATCH}"
        self._lower, self._upper = f"(FROM {Closure(snapshot).known()} {here})", f"(FROM {UPPER} {here})"

    def _listed(self, terms: Iterable[Term]) -> str:
        return id_list({self._ids[term] for term in terms if term in self._ids})

    def _bearings(self) -> set[tuple[int, int, int]]:
        """An edge of a role links its ends if they have these two marks in the gap."""
        ontology, ids = self._ontology, self._ids
        rules: list[tuple[Role, int, int]] = [
            (Role(name), _ON_PATH, _ON_PATH) for name in self._roles if not ontology.paths.is_simple(Role(name))
        ]
        for name in self._asked:  # A query's path may lead through a neighbour to an unnamed individual.
            if not ontology.paths.is_simple(Role(name)):
                rules += [(Role(name, inverse), _WHOEVER, _ON_PATH) for inverse in (False, True)]
        rules += [(role, _WHOEVER, _EQUAL) for key in ontology.keys for role in key.roles]
        for axiom in ontology.axioms:
            if isinstance(axiom, AtMost):
                rules.append((axiom.role, _WHOEVER, _EQUAL))
            elif isinstance(axiom, Universal) and axiom.subject != ANY:
                one, other = ids.get(axiom.subject, -1), ids.get(axiom.filler, -1)
                rules.append((axiom.role, one, other))
                if not ontology.paths.is_simple(axiom.role):
                    rules += [(axiom.role, one, _ON_PATH), (axiom.role, _ON_PATH, other)]
        return {(2 * ids[role.name] + role.inverse, one, other) for role, one, other in rules if role.name in ids}

    def _uncertain_chains(self) -> str | None:
        """The properties whose edges can be steps of a path that only the gap completes. Its middle shows no mark."""
        ontology, steps = self._ontology, set[Term]()
        roles = [Role(name) for name in self._roles if ontology.paths.has_chains(Role(name))]
        if roles:
            uncertain = set(self._session.column(f"SELECT DISTINCT p FROM {self._upper}"))
            for role in (role for role in roles if self._ids.get(role.name) in uncertain or self._same in uncertain):
                steps.update(step.name for own in ontology.paths.of(role).steps for step, _ in own)
        return self._listed(steps) if steps else None

    @cached_property
    def _links(self) -> str:
        session, ontology, ids, upper = self._session, self._ontology, self._ids, self._upper
        constants = id_list(self._fresh)
        nominals = [name for member, name in ontology.nominals.items() if not is_literal(member)]
        pointing = [one.subject for one in ontology.axioms if isinstance(one, AtLeast) and one.filler in nominals]
        # Unnamed individuals hang below one named individual, unless they can reach a nominal.
        tying = f"p = {self._type} AND o IN {self._listed(nominals + pointing)}"
        tied = session.rows(f"FROM {upper} WHERE {tying} AND s IN {constants} LIMIT 1")
        apart = "" if tied else f"AND s NOT IN {constants} AND o NOT IN {constants}"
        links = [
            f"SELECT s AS x, o AS y FROM {upper} WHERE p <> {self._type} AND s {_NAMED} AND o {_NAMED} {apart}",
            f"SELECT s, o FROM {self._lower} WHERE p = {self._same} AND s {_NAMED} AND o {_NAMED}",
        ]
        if steps := self._uncertain_chains():
            links.append(f"SELECT s, o FROM {self._lower} WHERE p IN {steps} AND s {_NAMED} AND o {_NAMED}")
        if bearings := self._bearings():
            certain = [(ids.get(member, -1), ids.get(name, -1)) for member, name in ontology.nominals.items()]
            own = session.keep("nominals", _table(["x", "mark"], [(-1, -1), *certain]))
            paths = self._listed(name for name in self._roles if not ontology.paths.is_simple(Role(name)))
            marks, _ = session.temporary(
                "marks",
                f"SELECT s AS x, o AS mark FROM {upper} WHERE p = {self._type} AND o <> {ids.get(THING, -1)} "
                f"UNION SELECT s, {_EQUAL} FROM {upper} WHERE p = {self._same} "
                f"UNION SELECT unnest([s, o]), {_ON_PATH} FROM {upper} WHERE p IN {paths} EXCEPT FROM {own}",
            )
            rules = session.keep("bearings", _table(["role", "near", "mark"], list(bearings)))
            far = f"(SELECT x AS y, role, near FROM {marks} JOIN {rules} USING (mark))"
            found = f"FROM {edges(self._lower, {rule[0] for rule in bearings})} JOIN {far} USING (y, role)"
            links.append(
                f"SELECT x, y FROM ({found}) f WHERE x {_NAMED} AND y {_NAMED} "
                f"AND (near = {_WHOEVER} OR EXISTS (FROM {marks} m WHERE m.x = f.x AND m.mark = near))"
            )
        both_ways = f"SELECT DISTINCT unnest([x, y]) AS x, unnest([y, x]) AS y FROM ({' UNION ALL '.join(links)})"
        return session.temporary("links", both_ways)[0]

    def holders(self, terms: Collection[int]) -> set[int]:
        """The individuals among the terms, those that have the literals, and those with a constant below them."""
        found = {term for term in terms if term & 3 != Kind.LITERAL and term not in self._fresh}
        literals = [term for term in terms if term & 3 == Kind.LITERAL]
        if literals:
            having = f"SELECT s FROM {{}} WHERE o IN {id_list(literals)} AND s {_NAMED}"
            subjects = self._session.column(f"{having.format(self._lower)} UNION {having.format(self._upper)}")
            return self.holders({*subjects, *terms} - set(literals))
        if len(found) < len(terms):
            constants = id_list(self._fresh)
            touching = f"FROM {self._upper} WHERE p <> {self._type} AND (s IN {constants} OR o IN {constants})"
            ends = self._session.column(f"SELECT DISTINCT unnest([s, o]) {touching}")
            found |= {term for term in ends if term & 3 != Kind.LITERAL and term not in self._fresh}
        return found

    def _reached(self, groups: Iterable[set[int]], whole: bool) -> tuple[str, int]:
        seeds = set[int]().union(*groups)
        with self._session.lend(pa.table({"x": pa.array(seeds, pa.int64())})) as lent:
            onward = f" UNION SELECT y FROM {self._links} SEMI JOIN near USING (x)" if whole else ""
            return self._session.temporary("members", f"WITH RECURSIVE near(x) AS (FROM {lent}{onward}) FROM near")

    def size(self, groups: Iterable[set[int]]) -> int:
        """How many individuals are linked to those of the groups."""
        return self._reached(groups, True)[1]

    def around(self, groups: list[set[int]], whole: bool = True) -> list[tuple[list[int], Assertions]]:
        """Each part with the numbers of the groups in it, the smallest first. Without `whole`, no link is followed."""
        session = self._session
        members, _ = self._reached(groups, whole)
        pairs = session.rows(f"SELECT x, y FROM {self._links} SEMI JOIN {members} USING (x) WHERE x < y AND {whole}")
        part_of = graphs.partition([*pairs, *((~number, *group) for number, group in enumerate(groups))])
        text, stated = self._facts(members)
        parts: dict[int, tuple[list[int], set[int]]] = defaultdict(lambda: ([], set()))
        for term, part in part_of.items():
            if term < 0:
                parts[part][0].append(~term)
            elif term not in self._fresh:
                parts[part][1].add(term)
        session.drop(members)
        ordered = sorted(parts.values(), key=lambda part: len(part[1]))
        return [(numbers, self._assertions(terms, text, stated)) for numbers, terms in ordered]

    def everything(self) -> Assertions:
        """All individuals of which anything is said that the axioms can use, and the nominals."""
        roles = self._listed({*self._roles, OWL.differentFrom, OWL.sameAs} - {RDF.type})
        ends = f"SELECT unnest([s, o]) AS x FROM {self._lower} WHERE p IN {roles} AND (s <> o OR p <> {self._same})"
        typed = f"SELECT s FROM {self._lower} WHERE p = {self._type} AND o IN {self._listed(self._classes)}"
        table, _ = self._session.temporary("members", f"FROM ({ends} UNION {typed}) WHERE x {_NAMED}")
        found = self._assertions(set(self._session.column(f"FROM {table}")), *self._facts(table))
        self._session.drop(table)
        found.members.update(name for name in self._ontology.nominals if not is_literal(name))
        return found

    def _facts(self, members: str) -> tuple[dict[int, Term], dict[int, list[tuple[int, int, int]]]]:
        """The terms, and under each individual the facts that mention it."""
        session, inside = self._session, f"IN (FROM {members})"
        roles = self._listed({*self._roles, OWL.differentFrom} - {RDF.type, OWL.sameAs})
        related, _ = session.temporary(
            "related", f"SELECT s, p, o FROM {self._lower} WHERE p IN {roles} AND (s {inside} OR o {inside})"
        )
        everyone = f"IN (FROM {members} UNION SELECT unnest([s, o]) FROM {related})"
        wanted = f"p = {self._type} AND o IN {self._listed(self._classes)} OR p = {self._same} AND s <> o"
        rows = session.rows(
            f"FROM {related} WHERE s {_NAMED} UNION ALL "
            f"SELECT s, p, o FROM {self._lower} WHERE ({wanted}) AND s {everyone} AND s {_NAMED} ORDER BY ALL"
        )
        stated = defaultdict(list)
        for row in rows:
            for term in row[:1] if row[1] in (self._type, self._same) else row[::2]:
                stated[term].append(row)
        terms = {*session.column(f"FROM {members}"), *(term for row in rows for term in row)}
        session.drop(related)
        return self._snapshot.dictionary.texts(terms), stated

    def _assertions(
        self, members: set[int], text: dict[int, Term], stated: dict[int, list[tuple[int, int, int]]]
    ) -> Assertions:
        rows = dict.fromkeys(row for member in sorted(members) for row in stated.get(member, ()))
        neighbours = {end for s, p, o in rows if p != self._type for end in (s, o)} - members
        own = (self._type, self._same)
        rows |= dict.fromkeys(row for other in sorted(neighbours) for row in stated.get(other, ()) if row[1] in own)
        triples: list[Triple] = [(text[s], text[p], text[o]) for s, p, o in rows]
        return Assertions({text[member] for member in members}, triples)


def _table(names: list[str], rows: list[tuple[int, ...]]) -> pa.Table:
    return pa.table({name: pa.array([row[place] for row in rows], pa.int64()) for place, name in enumerate(names)})
