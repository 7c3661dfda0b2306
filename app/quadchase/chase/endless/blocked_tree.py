"""The full blocked tree (Thomazo et al.), which completes the facts of every stored node for the guarded family.

A rule builds on one invented node, or on two that share a pattern: a bag. What grows below a bag depends only
on its kind, the facts and parts of rule bodies that are true of it. So all bags are blocked, and for each kind
a sample grows one level in their place. What the sample learns is copied to the bags of its kind.
"""

from quadchase.chase.clauses import Clause
from quadchase.chase.endless.body_parts import finder
from quadchase.chase.fixpoint import Chase
from quadchase.sql.relation import Column, Relation, select_list
from quadchase.store import levels
from quadchase.store.layout import Kind, Provenance
from quadchase.store.loops import Loop
from quadchase.store.samples import SampleRole, in_slot_sql
from quadchase.store.session import id_list
from quadchase.terms import INVENTED_PREFIX

# What a kind calls the two nodes of a bag. No term has a negative id.
FIRST, SECOND = -1, -5


class BlockedTree:
    """One loop's tree, in SQL. `on_index.tree` does the same.

    A profile is a set of entries: a `shape`, which is a fact, a part of a body or a trigger, and its `terms`.
    """

    def __init__(self, chase: Chase, loop: Loop, clauses: list[Clause], parts: list[Clause]) -> None:
        self._chase = chase
        self._session = session = chase.snapshot.session
        self._matcher, self._writer, self._origins = chase.matcher, chase.writer, chase.origins
        self._tables = chase.snapshot.tables
        self._loop = loop
        self._triggers = {clause.key: clause for clause in clauses if clause.frontier}
        self._shapes = self._triggers | {part.key: part for part in parts}
        self._finders = self._triggers | {part.key: finder(part) for part in parts}
        self._bookmark = chase.writer.bookmark()
        self._entries: str | None = None
        # Each bag, as x and y, with its kind. It is true once `grow` has nothing to add.
        self.kinds, _ = session.temporary("kinds", "SELECT 0::BIGINT AS x, 0::BIGINT AS y, '' AS kind LIMIT 0")
        self._anchored, _ = session.temporary("anchored", f"FROM {self.kinds}")

    def grow(self) -> bool:
        """Give each new kind its sample, and each bag what its sample knows. False if there was nothing to add."""
        session, rows = self._session, self._writer.statistics.rows
        if not (touched := self._gain_entries()):
            return False
        assert self._entries
        entries = self._entries
        anchors, stubs = SampleRole.ANCHOR.ids_sql(self._tables), SampleRole.STUB.ids_sql(self._tables)
        is_touched = f"(x IN (FROM {touched}) OR y IN (FROM {touched}))"
        # A bag is looked at again if it, or the sample of its kind, has a new entry.
        bags = (
            f"FROM (SELECT low AS x, high AS y FROM {entries} WHERE fires AND low NOT IN {stubs} "
            f"AND high NOT IN {stubs} AND (low NOT IN {anchors} OR high NOT IN {anchors})) WHERE {is_touched} "
            f"UNION SELECT x, y FROM {self.kinds} SEMI JOIN (FROM {self._anchored} WHERE {is_touched}) USING (kind)"
        )
        profiles, _ = session.temporary("profiles", self._profiles(entries, bags))
        digest = "md5(string_agg(shape || terms::VARCHAR, ' ' ORDER BY shape, terms))"
        kinds, _ = session.temporary("kinds", f"SELECT x, y, {digest} AS kind FROM {profiles} GROUP BY x, y")
        samples = self._anchors(kinds)
        specimens = f"(SELECT kind, one[1] AS x, one[2] AS y FROM {samples})"
        known = f"SELECT kind, shape, terms FROM {profiles} JOIN {specimens} USING (x, y)"
        old, new = (f"(SELECT kind, x, y FROM {samples} WHERE x {test} {anchors})" for test in ("IN", "NOT IN"))
        learnt = f"SELECT kind, shape, terms FROM ({self._profiles(entries, old)}) WHERE NOT fires EXCEPT ({known})"
        placed = f"list_transform(terms, lambda v: CASE v WHEN {FIRST} THEN x WHEN {SECOND} THEN y ELSE v END)"
        grafts, _ = session.temporary(
            "grafts",
            f"SELECT DISTINCT shape, {placed} AS terms FROM (FROM ({known}) JOIN {new} USING (kind) "
            f"UNION ALL BY NAME FROM {kinds} JOIN ({learnt}) USING (kind))",
        )
        session.run(
            f"DELETE FROM {self.kinds} k USING {kinds} n WHERE k.x = n.x AND k.y = n.y; "
            f"INSERT INTO {self.kinds} FROM {kinds}; "
            f"INSERT INTO {self._anchored} SELECT x, y, kind FROM {samples} ANTI JOIN {self._anchored} USING (kind)"
        )
        self._keep(f"SELECT unnest([x, y]) AS id FROM {samples}", SampleRole.ANCHOR)
        self._graft(grafts)
        session.drop(touched, profiles, kinds, samples, grafts)
        return self._writer.statistics.rows > rows

    def _gain_entries(self) -> str | None:
        """Add what has come to be true of one node, or of two, `low` and `high`. Returns a table of those nodes."""
        session, loop = self._session, self._loop
        found = self._found()
        own = (
            f"(SELECT id FROM {self._tables.nodes} WHERE clause IN {loop.listed} "
            f"UNION ALL SELECT id FROM {self._tables.samples} WHERE {in_slot_sql(loop.slot)})"
        )
        numbered = f"SELECT *, unnest(terms) AS id FROM (SELECT DISTINCT * FROM {found})"
        entries = (
            f"SELECT shape, terms, fires, min(id) AS low, max(id) AS high FROM ({numbered}) SEMI JOIN {own} USING (id) "
            "GROUP BY shape, terms, fires HAVING count(DISTINCT id) <= 2"
        )
        if self._entries:
            entries = f"FROM ({entries}) ANTI JOIN {self._entries} USING (low, high, shape, terms)"
        new, size = session.temporary("entries", entries)
        touched = None
        if size:
            touched, _ = session.temporary("touched", f"SELECT DISTINCT unnest([low, high]) FROM {new}")
        if self._entries:
            session.run(f"INSERT INTO {self._entries} FROM {new}")
            session.drop(new)
        self._entries = self._entries or new
        session.drop(found)
        return touched

    def _found(self) -> str:
        """The facts and the matches that have an invented node: at first all, and then those that are new."""
        matcher, news = self._matcher, self._writer.read(self._bookmark)
        delta = news.delta if self._entries else None
        queries = [
            f"SELECT '' AS shape, [g, s, p, o, {levels.BASE_SQL}] AS terms, false AS fires FROM {self._tables.quads} "
            f"WHERE (s & 3 = {Kind.INVENTED} OR o & 3 = {Kind.INVENTED}) AND {delta.new.condition if delta else 'true'}"
        ]
        for key, clause in self._finders.items():
            names = list(map(matcher.c.name, clause.frontier))
            invented = " OR ".join(f"{name} & 3 = {Kind.INVENTED}" for name in names)
            matches = matcher.fresh(clause, delta) if delta else matcher.every(clause, self._writer.facts)
            queries += [
                f"SELECT '{key}' AS shape, [{', '.join(names)}] AS terms, {key in self._triggers} AS fires "
                f"FROM (SELECT DISTINCT {', '.join(names)} FROM ({match.sql}) WHERE {invented})"
                for match in matches
            ]
        return self._writer.collect(queries, ("shape", "terms", "fires"))[0]

    @staticmethod
    def _profiles(entries: str, bags: str) -> str:
        """Of the triggers, a bag has only those that build on all of it."""
        sides = "SELECT DISTINCT *, unnest([least(x, y), x, y]) AS low, unnest([greatest(x, y), x, y]) AS high"
        renamed = f"list_transform(terms, lambda v: CASE v WHEN x THEN {FIRST} WHEN y THEN {SECOND} ELSE v END)"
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
        self._chase.snapshot.samples.add_in_sql(ids, role.of(self._loop.slot))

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
        self._writer.derive(conclusions + self._origins.conclusions(invention), self._chase.program.scopes)
        if invention:
            self._session.drop(*invention.tables)
