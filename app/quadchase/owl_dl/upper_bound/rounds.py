"""One semi-naive round of the ontologies' Datalog, in a statement for each shape, over all contexts at once."""

from collections.abc import Iterator, Mapping

import pyarrow as pa

from quadchase.chase.clauses import Delta
from quadchase.logic import vocabulary
from quadchase.owl_dl.ontology.axioms import ANY, THING, Ontology
from quadchase.owl_dl.ontology.concepts import Role
from quadchase.owl_dl.upper_bound import datalog as d
from quadchase.owl_dl.upper_bound.roles import edges
from quadchase.sql.scans import Facts
from quadchase.store import levels
from quadchase.store.layout import UPPER, Kind, Provenance, ScratchGraph
from quadchase.store.overlay import STORED
from quadchase.store.session import id_list
from quadchase.store.snapshot import Snapshot
from quadchase.terms import OWL, RDF, Term

_LITERAL = f"& 3 = {Kind.LITERAL}"


class Strengthening:
    """The Datalog of several contexts' ontologies, as tables and the queries that apply them."""

    def __init__(self, snapshot: Snapshot, ontologies: Mapping[Term, Ontology]) -> None:
        self._session = session = snapshot.session
        self._ids = ids = snapshot.dictionary
        numbers = {ontology: number for number, ontology in enumerate(dict.fromkeys(ontologies.values()))}
        programs = [ontology.kept(d.Datalog).rows for ontology in numbers]
        cells = [cell for rows in programs for shape in rows.values() for row in shape for cell in row]
        terms = [cell.name if isinstance(cell, Role) else cell for cell in cells if not isinstance(cell, int)]
        ids.intern([ANY, THING, d.SUSPECT, *ontologies, *terms])
        self._type, self._same, self._any = ids[RDF.type], ids[OWL.sameAs], ids[ANY]
        self._fresh = id_list({ids[term] for term in terms if term.startswith(d.FRESH_PREFIX)})
        self._tables: dict[str, str] = {}
        self._values: dict[tuple[str, str], set[int]] = {}
        using = pa.table({"g": [ids[g] for g in ontologies], "ontology": [numbers[o] for o in ontologies.values()]})
        for shape, names in d.SHAPES.items():
            if rows := [(number, *map(self._id, row)) for number, one in enumerate(programs) for row in one[shape]]:
                columns = dict(zip(["ontology", *names.split()], zip(*rows, strict=True), strict=True))
                self._values |= {(shape, name): set(values) for name, values in columns.items()}
                with session.lend(pa.table(columns)) as axioms, session.lend(using) as contexts:
                    joined = f"SELECT DISTINCT * EXCLUDE (ontology) FROM {contexts} JOIN {axioms} USING (ontology)"
                    self._tables[shape] = session.temporary("axioms", joined)[0]

    def close(self) -> None:
        if self._tables:
            self._session.drop(*self._tables.values())

    def _id(self, cell: d.Cell) -> int:
        if isinstance(cell, Role):
            return 2 * self._ids[cell.name] + cell.inverse
        return cell if isinstance(cell, int) else self._ids[cell]

    def _members(self, shape: str, facts: Facts, column: str = "a", end: str = "x") -> str | None:
        """Of the classes in a column of the shape."""
        if not (classes := self._values.get((shape, column), set()) & facts.statistics.classes().keys()):
            return None
        return (
            f"(SELECT g, s AS {end}, o AS {column} FROM {facts.table} WHERE p = {self._type} "
            f"AND o IN {id_list(classes)} "
            f"AND {levels.NOT_SCRATCH} AND {facts.condition})"
        )

    def _edges(self, shape: str, facts: Facts) -> str | None:
        roles = [role for role in self._values.get((shape, "role"), ()) if role >> 1 in facts.statistics.predicates()]
        return edges(facts.table, roles, facts.condition) if roles else None

    def _set_off(self, shape: str, facts: Facts) -> str | None:
        members = self._members(shape, facts)
        return members and f"(FROM {members} JOIN {self._tables[shape]} USING (g, a))"

    @staticmethod
    def _fact(s: object, p: object, o: object, source: str) -> str:
        level = levels.pack_sql(ScratchGraph.NONE, Provenance.CARRIED)
        return f"SELECT g, {s} AS s, {p}::BIGINT AS p, {o}::BIGINT AS o, {level} AS level FROM {source}"

    def _typed(self, member: str, name: object, source: str) -> str:
        return self._fact(member, self._type, name, source)

    def _edge(self, x: str, y: str, source: str) -> str:
        return self._fact(f"if(role & 1 = 0, {x}, {y})", "(role >> 1)", f"if(role & 1 = 0, {y}, {x})", source)

    def given(self) -> list[str]:
        """Queries for what the ontologies state outright."""
        return [self._typed("x", "a", self._tables["member"])] if "member" in self._tables else []

    def conclusions(self, delta: Delta) -> list[str]:
        steps = (self._classes, self._along_edges, self._witnesses, self._merges, self._nominals, self._individuals)
        return [query for step in steps for query in step(delta)]

    def _classes(self, delta: Delta) -> Iterator[str]:
        if found := self._set_off("implies", delta.new):
            exempt = f" ANTI JOIN {self._tables['exempt']} USING (g, a, x)" if "exempt" in self._tables else ""
            yield self._typed("x", "b", found + exempt)
        others = self._members("both", delta.everything, "b")
        if others and (found := self._set_off("both", delta.new)):
            yield self._typed("x", "c", f"{others} JOIN {found} USING (g, x, b)")
        if found := self._set_off("loops", delta.new):
            yield self._edge("x", "x", found)

    def _along_edges(self, delta: Delta) -> Iterator[str]:
        if found := self._edges("ranges", delta.new):
            yield self._typed("y", "b", f"{found} JOIN {self._tables['ranges']} USING (g, role)")
        if found := self._edges("looping", delta.new):
            yield self._typed("x", "b", f"{found} JOIN {self._tables['looping']} USING (g, role) WHERE x = y")
        if (found := self._set_off("spreads", delta.new)) and (ends := self._edges("spreads", delta.everything)):
            yield self._typed("y", "b", f"{ends} JOIN {found} USING (g, x, role)")
        if (found := self._set_off("spreads", delta.old)) and (ends := self._edges("spreads", delta.new)):
            yield self._typed("y", "b", f"{found} JOIN {ends} USING (g, x, role)")

    def _met(self, triggers: str) -> str:
        """The existentials for which the lower bound has a filler. No model needs a new one for them."""
        lower, wants = STORED.quads, self._tables["wants"]
        tested = f"(SELECT DISTINCT g, x, role, b, y AS witness, test FROM {triggers} WHERE test <> {d.NEVER})"
        fillers = f"FROM {edges(lower, self._values['wants', 'role'])} JOIN {tested} USING (g, x, role)"
        classes = f"p = {self._type} AND o IN (SELECT b FROM {wants}) AND {levels.NOT_SCRATCH}"
        typed = f"(SELECT g, s AS y, o AS b FROM {lower} WHERE {classes})"
        found = [
            f"fillers WHERE test = {d.ANY_FILLER}",
            f"{typed} JOIN (FROM fillers WHERE test = {d.BY_CLASS}) USING (g, y, b)",
        ]
        if d.BY_DATATYPE in self._values["wants", "test"]:
            named = (
                f"SELECT f.*, text AS datatype FROM {self._ids.table} JOIN (FROM fillers "
                f"WHERE test = {d.BY_DATATYPE}) f ON id = b"
            )
            found.append(
                f"{self._ids.table} JOIN ({named}) ON id = y "
                "WHERE coalesce(qc_in_value_space(text, datatype), suffix(text, '\"^^' || datatype))"
            )
        selects = " UNION ALL ".join(f"SELECT g, x, witness AS y FROM {source}" for source in found)
        return f"(WITH fillers AS MATERIALIZED ({fillers}) {selects})"

    def _witnesses(self, delta: Delta) -> Iterator[str]:
        if found := self._set_off("wants", delta.new):
            open_ones = f"(FROM {found} ANTI JOIN {self._met(found)} USING (g, x, y))"
            table, _ = self._session.temporary("unmet", f"FROM {open_ones}")
            self._tables[table] = table
            yield self._edge("x", "y", table)
            yield self._typed("y", "b", f"(SELECT DISTINCT g, y, b FROM {table} WHERE b <> {self._any})")

    def outdated(self) -> bool:
        """Whether the upper bound has a fresh constant where the lower one now has a filler."""
        if "wants" not in self._tables:
            return False
        fired = f"(FROM {edges(UPPER, self._values['wants', 'role'])} JOIN {self._tables['wants']} USING (g, role, y))"
        return bool(self._session.rows(f"FROM {self._met(fired)} LIMIT 1"))

    def _merges(self, delta: Delta) -> Iterator[str]:
        """Where there can be more fillers than are allowed, all of them are made equal."""
        news = self._edges("limits", delta.new) or any(self._members("limits", delta.new, one) for one in "ab")
        if not (news and (ends := self._edges("limits", delta.everything))):
            return
        limits = self._tables["limits"]
        bound = f"SELECT g, x, y, role, a, b, most FROM {ends} JOIN {limits} USING (g, role) WHERE a = {self._any}"
        if found := self._set_off("limits", delta.everything):
            bound += f" UNION ALL SELECT g, x, y, role, a, b, most FROM {ends} JOIN {found} USING (g, x, role)"
        weight = "1"
        if "wants" in self._tables:
            weights = (
                f"SELECT y, max(weight) AS weight FROM {self._tables['wants']} WHERE y IN {self._fresh} GROUP BY y"
            )
            bound, weight = f"FROM ({bound}) LEFT JOIN ({weights}) USING (y)", "coalesce(weight, 1)"
        # The constants of other contexts and of bridge rules, and any below a constant, may stand for many too.
        known = f"y IN {self._fresh} AND x & 3 <> {Kind.INVENTED}"
        weight = f"if(y & 3 = {Kind.INVENTED} AND NOT ({known}), {d.MANY}, {weight})"
        limit = "PARTITION BY g, x, role, a, b, most"
        crowded = f"(FROM ({bound}) QUALIFY sum({weight}) OVER ({limit}) > most)"
        qualified = f"FROM {crowded} WHERE b = {self._any}"
        if members := self._members("limits", delta.everything, "b", "y"):
            qualified += f" UNION ALL FROM {crowded} SEMI JOIN {members} USING (g, y, b)"
        first = f"min(y) FILTER (NOT y {_LITERAL}) OVER ({limit})"
        table, _ = self._session.temporary(
            "crowded", f"SELECT g, x, y, {first} AS first, count(*) OVER ({limit}) AS size FROM ({qualified})"
        )
        self._tables[table] = table
        yield self._fact("first", self._same, "y", f"{table} WHERE first <> y")
        yield self._typed("x", self._ids[d.SUSPECT], f"{table} WHERE y {_LITERAL} AND size > 1")

    def _nominals(self, delta: Delta) -> Iterator[str]:
        if found := self._set_off("is", delta.new):
            yield self._fact("x", self._same, "y", f"{found} WHERE x <> y AND NOT x {_LITERAL}")
            listed = f"ANTI JOIN {self._tables.get('member', '(SELECT 0 g, 0 x, 0 a)')} USING (g, x, a)"
            yield self._typed("x", self._ids[d.SUSPECT], f"{found} {listed} WHERE x {_LITERAL}")

    def _individuals(self, delta: Delta) -> Iterator[str]:
        if "universal" not in self._tables:
            return
        statistics, ids, tables = delta.new.statistics, self._ids, self._tables
        texts = ids.texts([*statistics.predicates(), *statistics.classes()])
        skipped = id_list({self._type, *(one for one, text in texts.items() if vocabulary.is_structural(text))})
        facts = f"(FROM {delta.new.table} WHERE {levels.NOT_SCRATCH} AND {delta.new.condition})"
        new = f"{facts} SEMI JOIN {tables['universal']} USING (g)"
        typed = f"SELECT g, s AS x FROM {new} WHERE p = {self._type} AND o NOT IN {skipped} AND NOT o {_LITERAL}"
        related = f"(FROM {new} WHERE p NOT IN {skipped})"
        if "annotates" in tables:
            related = f"(FROM {related} ANTI JOIN {tables['annotates']} USING (g, p))"
        if names := tables.get("names"):  # An unknown property of a class or a property is an annotation.
            related = (
                f"(FROM {related} r WHERE EXISTS (FROM {names} n WHERE n.g = r.g AND x = p) "
                f"OR NOT EXISTS (FROM {names} n WHERE n.g = r.g AND x = s))"
            )
        everyone = f"({typed} UNION SELECT g, unnest([s, o]) FROM {related})"
        yield self._typed("x", ids[THING], f"{everyone} WHERE NOT x {_LITERAL}")
