"""The full blocked tree (Thomazo et al.), which completes the facts of every stored node for the guarded family.

A rule builds on one invented node, or on two that share a pattern: a bag. What grows below a bag depends only
on its kind, the facts and parts of rule bodies that are true of it. So all bags are blocked, and for each kind
a sample grows one level in their place. What the sample learns is copied to the bags of its kind.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

from quadchase.chase.clauses import Clause, Matcher
from quadchase.chase.endless.analysis import Analysis
from quadchase.chase.endless.parsimonious_chase import invented_in
from quadchase.chase.fact_writer import FactWriter
from quadchase.chase.origins import Origins
from quadchase.chase.program import Program
from quadchase.errors import LimitError
from quadchase.logic import classes
from quadchase.logic.dependencies import Dependency
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.sql.scans import Atom, Facts
from quadchase.store import levels
from quadchase.store.context_ids import TautologyCopy
from quadchase.store.layout import Kind, Provenance, SampleRole, ScratchGraph
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.syntax.algebra import Var
from quadchase.terms import INVENTED_PREFIX

MAX_PARTS = 1000
# What a kind calls the two nodes of a bag. No term has a negative id.
_FIRST, _SECOND = -1, -5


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


class BlockedTree:
    """A profile is a set of rows: a `shape`, which is a fact, a part of a body or a trigger, and its `terms`."""

    def __init__(
        self,
        snapshot: Snapshot,
        matcher: Matcher,
        writer: FactWriter,
        origins: Origins,
        program: Program,
        analysis: Analysis,
    ) -> None:
        self._snapshot = snapshot
        self._session = snapshot.session
        self._matcher = matcher
        self._writer = writer
        self._origins = origins
        self._scopes = program.scopes
        self._triggers = {clause.key: clause for clause in program.groups.inventing if clause.frontier}
        self._shapes = self._triggers | {part.key: part for part in parts_of_bodies(analysis)}
        # A table of each bag, as x and y, with its kind. It is true once `grow` has nothing to add.
        self.kinds: str | None = None

    def grow(self) -> bool:
        """Give each new kind its sample, and each bag what its sample knows. False if there was nothing to add."""
        session, rows = self._session, self._writer.statistics.rows
        entries = self._entries()
        roles = "SELECT id FROM samples WHERE role ="
        stubs, anchors = f"({roles} {SampleRole.STUB})", f"({roles} {SampleRole.ANCHOR})"
        bags = (
            f"SELECT DISTINCT low AS x, high AS y FROM {entries} WHERE fires AND low NOT IN {stubs} "
            f"AND high NOT IN {stubs} AND (low NOT IN {anchors} OR high NOT IN {anchors})"
        )
        profiles, _ = session.temporary("profiles", self._profiles(entries, bags))
        digest = "md5(string_agg(shape || terms::VARCHAR, ' ' ORDER BY shape, terms))"
        if self.kinds:
            session.drop(self.kinds)
        self.kinds, _ = session.temporary("kinds", f"SELECT x, y, {digest} AS kind FROM {profiles} GROUP BY x, y")
        samples = self._anchors(self.kinds)
        specimens = f"(SELECT kind, one[1] AS x, one[2] AS y FROM {samples})"
        known = f"SELECT kind, shape, terms FROM {profiles} JOIN {specimens} USING (x, y)"
        old, new = (f"(SELECT kind, x, y FROM {samples} WHERE x {test} {anchors})" for test in ("IN", "NOT IN"))
        learnt = f"SELECT kind, shape, terms FROM ({self._profiles(entries, old)}) WHERE NOT fires EXCEPT ({known})"
        placed = f"list_transform(terms, lambda v: CASE v WHEN {_FIRST} THEN x WHEN {_SECOND} THEN y ELSE v END)"
        grafts, _ = session.temporary(
            "grafts",
            f"SELECT DISTINCT shape, {placed} AS terms FROM (FROM ({known}) JOIN {new} USING (kind) "
            f"UNION ALL BY NAME FROM {self.kinds} JOIN ({learnt}) USING (kind))",
        )
        self._keep(f"SELECT unnest([x, y]) AS id FROM {samples}", SampleRole.ANCHOR)
        self._graft(grafts)
        session.drop(entries, profiles, samples, grafts)
        return self._writer.statistics.rows > rows

    def _entries(self) -> str:
        """All that is true of one invented node, or of two, `low` and `high`."""
        c, facts = self._matcher.c, Facts(self._writer.statistics)
        queries = [
            f"SELECT '' AS shape, [g, s, p, o, {levels.BASE_SQL}] AS terms, false AS fires FROM quads "
            f"WHERE s & 3 = {Kind.INVENTED} OR o & 3 = {Kind.INVENTED}"
        ]
        for key, clause in self._shapes.items():
            names = list(map(c.name, clause.frontier))
            invented = " OR ".join(f"{name} & 3 = {Kind.INVENTED}" for name in names)
            queries += [
                f"SELECT '{key}' AS shape, [{', '.join(names)}] AS terms, {key in self._triggers} AS fires "
                f"FROM (SELECT DISTINCT {', '.join(names)} FROM ({match.sql}) WHERE {invented})"
                for match in self._matcher.every(clause, facts)
            ]
        found, _ = self._writer.collect(queries, ("shape", "terms", "fires"))
        entries, _ = self._session.temporary(
            "entries",
            f"SELECT shape, terms, fires, nodes[1] AS low, nodes[-1] AS high "
            f"FROM (SELECT *, {invented_in('terms')} AS nodes FROM {found}) WHERE len(nodes) <= 2",
        )
        self._session.drop(found)
        return entries

    @staticmethod
    def _profiles(entries: str, bags: str) -> str:
        """Of the triggers, a bag has only those that build on all of it."""
        sides = "SELECT DISTINCT *, unnest([least(x, y), x, y]) AS low, unnest([greatest(x, y), x, y]) AS high"
        renamed = f"list_transform(terms, lambda v: CASE v WHEN x THEN {_FIRST} WHEN y THEN {_SECOND} ELSE v END)"
        return (
            f"SELECT * EXCLUDE (low, high) REPLACE ({renamed} AS terms) FROM {entries} "
            f"JOIN ({sides} FROM ({bags})) USING (low, high) WHERE NOT fires OR (low = high) = (x = y)"
        )

    def _anchors(self, kinds: str) -> str:
        """A table of each kind, `one` of its bags, and the anchors x and y of its sample."""
        session, dictionary = self._session, self._matcher.c.dictionary
        table, _ = session.temporary("samples", f"SELECT kind, min([x, y]) AS one FROM {kinds} GROUP BY kind")
        for column in "xy":
            table = dictionary.with_invented(table, f"'{INVENTED_PREFIX}' || kind || '_{column}'", column)
        session.run(f"UPDATE {table} SET y = x WHERE one[1] = one[2]")
        return table

    def _keep(self, ids: str, role: SampleRole) -> None:
        new = f"SELECT DISTINCT id, {role} FROM ({ids}) ANTI JOIN samples USING (id)"
        self._session.run(f"INSERT INTO {self._snapshot.into('samples')} {new}")

    def _graft(self, grafts: str) -> None:
        """Make each row true: state a fact, fire a trigger, or state a part of a body with stubs."""
        c, conclusions, matches = self._matcher.c, [], {}
        for shape, size in self._session.rows(f"SELECT shape, count(*) FROM {grafts} GROUP BY shape"):
            rows = f"FROM {grafts} WHERE shape = '{shape}'"
            if not shape:
                places = ", ".join(f"terms[{place}] AS {name}" for place, name in enumerate("gspo", 1))
                conclusions.append(
                    f"SELECT {places}, {levels.on_base_sql('terms[5]', Provenance.CARRIED)} AS level {rows}"
                )
                continue
            clause = self._shapes[shape]
            items = select_list(f"terms[{place}] AS {c.name(var)}" for place, var in enumerate(clause.frontier, 1))
            matches[clause] = [Relation(f"SELECT {items} {rows}", dict.fromkeys(clause.frontier, Column(size)), size)]
        if invention := self._origins.name(matches):
            for role, fires in ((SampleRole.CHILD, True), (SampleRole.STUB, False)):
                if rules := [n for n in invention.fired if (invention.clauses[n].key in self._triggers) == fires]:
                    self._keep(f"FROM {invention.nodes} WHERE rule IN {id_list(rules)}", role)
        self._writer.derive(conclusions + self._origins.conclusions(invention), self._scopes)
        if invention:
            self._session.drop(*invention.tables)
