"""Runs a query on the index."""

import uuid
from collections.abc import Sequence
from dataclasses import replace

from quadchase.lookup.decoding import decoded
from quadchase.lookup.run import Reading, Row, Run, Slots
from quadchase.sparql.on_index.scope import Scope
from quadchase.sparql.on_index.select import SelectPlanner
from quadchase.sparql.options import Options
from quadchase.sparql.results import Result
from quadchase.store.index.budget import NeedsSqlError
from quadchase.store.index.runs import Fact
from quadchase.store.index_snapshot import IndexSnapshot
from quadchase.store.layout import DEFAULT_GRAPH_ID, Kind
from quadchase.syntax import algebra as a
from quadchase.terms import QC, Term

_ORIGINS = QC.origins
_IRI, _LITERAL = int(Kind.IRI), int(Kind.LITERAL)
_UNNAMED = (int(Kind.BLANK), int(Kind.INVENTED))


class Plan:
    """A query's operators. They hold no ids, so a plan serves any store, and any arguments for its parameters."""

    def __init__(self, query: a.Query, certain: bool, traced: bool = False) -> None:
        self._query = query
        self._slots = Slots()
        self._graphs: set[int] = set()
        select = query.select
        if query.form == "ASK":
            select = replace(select, limit=1 if select.limit is None else min(select.limit, 1))
        try:
            self._selection = SelectPlanner(select, self._slots, self._graphs, certain, traced).plan(Scope())
        except RecursionError:
            raise NeedsSqlError("the query is nested deeply") from None
        self._places = {binding.variable: place for place, binding in enumerate(select.projection)}
        self._names = tuple(variable.name for variable in self._places)

    def run(self, snapshot: IndexSnapshot, options: Options, arguments: Sequence[Term], graphs_kept: bool) -> Result:
        """The whole result, which needs nothing further. With `graphs_kept`, DESCRIBE tells graphs apart."""
        query = self._query
        default, named = options.graphs(query.dataset)
        run = Run(snapshot, Reading(default, named, options.infer, options.readable), self._slots, arguments)
        if _ORIGINS in (*(default or ()), *(named or ()), *[run.text(run.blank[slot]) for slot in self._graphs]):
            raise NeedsSqlError("the query reads qc:origins")
        try:
            if query.form == "SELECT":
                batches = decoded(snapshot, run.unknown, self._selection.table(run), len(self._names))
                return Result("table", self._names, batches, prefixes=query.prefixes)
            solutions = self._selection.solutions(run, run.blank)
        except RecursionError:
            raise NeedsSqlError("the query is nested deeply") from None
        finally:
            snapshot.has_left_out_nodes |= run.has_left_out_nodes
        if query.form == "ASK":
            return Result("boolean", boolean=bool(solutions))
        if query.form == "CONSTRUCT":
            quads = self._constructed(run, solutions)
        else:
            graphs = None if named is None else {run.id(graph) for graph in (*named, *(default or ()))}
            quads = self._described(run, solutions, graphs, graphs_kept)
        return Result("quads", batches=decoded(snapshot, run.unknown, quads, 4), prefixes=query.prefixes)

    def _constructed(self, run: Run, solutions: list[Row]) -> list[Row]:
        """Quads with an unbound variable, or with a term where RDF allows none, are left out."""
        template = self._query.template
        nodes = dict.fromkeys(node for quad in template for node in quad)
        blanks = [node for node in nodes if isinstance(node, a.Var) and node.blank]
        constants = [node for node in nodes if isinstance(node, str)]
        # A solution is followed by its new blank nodes, the constants, and a None for any other variable.
        places = {node: place for place, node in enumerate([*self._places, *blanks, *constants])}
        fixed = [*map(run.constant, constants), None]
        quads = [[places.get(node, -1) for node in quad] for quad in template]
        run.spend(len(solutions) * (len(template) + 3 * len(blanks)))
        scope = f"_:c{uuid.uuid4().hex[:8]}_" if blanks else ""
        found: dict[Row, None] = {}
        for number, solution in enumerate(solutions, 1):
            row: Row = [*solution, *(run.id(f"{scope}{place}_{number}") for place in range(len(blanks))), *fixed]
            for quad in quads:
                g, s, p, o = ids = tuple([row[place] for place in quad])
                if None not in ids and s & 3 != _LITERAL and p & 3 == _IRI and g & 3 < _LITERAL:
                    found[g, s, p, o] = None
        return list(found)

    def _described(self, run: Run, solutions: list[Row], graphs: set[int] | None, graphs_kept: bool) -> list[Row]:
        """What each graph of the dataset says of the nodes, and of the blank nodes that this leads to."""
        nodes = {run.constant(node) for node in self._query.described if isinstance(node, str)}
        for node in self._query.described:
            if isinstance(node, a.Var) and node in self._places:
                nodes.update(solution[self._places[node]] for solution in solutions)
        pending: list[tuple[int | None, int]] = [(None, node) for node in nodes if node is not None]
        seen = set(pending)
        found: set[Fact] = set()
        while pending:
            run.spend(4)
            within, subject = pending.pop()
            for fact in run.facts.match(subject, None, None, within):
                g, _, _, o = fact
                if graphs is None or g in graphs:
                    found.add(fact if graphs_kept else (DEFAULT_GRAPH_ID, *fact[1:]))
                    if o & 3 in _UNNAMED and (g, o) not in seen:
                        seen.add((g, o))
                        pending.append((g, o))
        return [*sorted(found)]
