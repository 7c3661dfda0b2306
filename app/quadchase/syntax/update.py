"""The grammar of SPARQL Update."""

from collections.abc import Mapping
from itertools import groupby

from quadchase.syntax import algebra as a
from quadchase.syntax.query import PatternParser
from quadchase.syntax.tokens import Token
from quadchase.terms import DEFAULT_GRAPH, Term


class _UpdateParser(PatternParser):
    """A parser of update requests."""

    default_graph = DEFAULT_GRAPH
    _clause = ""

    def uses(self, feature: str, token: Token) -> None:
        if feature == "a blank node" and self._clause.startswith("DELETE"):
            hint = "match the node with a variable, in DELETE WHERE"
            self.fail(f"{self._clause} cannot hold a blank node", token, hint)

    def variable(self) -> a.Var:
        if self._clause.endswith("DATA"):
            self.fail(f"{self._clause} cannot hold a variable", hint="leave out DATA and add a WHERE clause")
        return super().variable()

    def operations(self) -> list[a.Update]:
        found = []
        while True:
            self.prologue()
            if self.at("end"):
                break
            found.append(self._operation())
            if not self.accept(";"):
                break
        self.finish()
        return found

    def _operation(self) -> a.Update:
        if self.at("WITH", "INSERT", "DELETE"):
            return self._modify()
        if not self.at("LOAD", "CREATE", "CLEAR", "DROP", "ADD", "COPY", "MOVE"):
            query = self.at("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
            self.unexpected("an update operation", "this is a query: send it as one" if query else None)
        token = self.advance()
        silent = self.accept("SILENT")
        if token.kind == "LOAD":
            return a.Load(
                self.iri(), silent, self._named_graph() if self.accept("INTO") else None, self.place_of(token)
            )
        if token.kind in ("ADD", "COPY", "MOVE"):
            source = self._graph_or_default()
            self.expect("TO")
            return a.Manage(token.kind, silent, source, self._graph_or_default())
        if token.kind != "CREATE" and self.at("DEFAULT", "NAMED", "ALL"):
            word = self.advance().kind
            return a.Manage(token.kind, silent, DEFAULT_GRAPH if word == "DEFAULT" else word)
        return a.Manage(token.kind, silent, self._named_graph())

    def _named_graph(self) -> Term:
        self.expect("GRAPH")
        return self.iri()

    def _graph_or_default(self) -> Term:
        if self.accept("DEFAULT"):
            return DEFAULT_GRAPH
        self.accept("GRAPH")
        return self.iri()

    def _quads(self, clause: str, graph: Term | None = None) -> tuple[a.Quad, ...]:
        labels = self.labels
        self._clause, self.block = clause, object()
        if clause != "INSERT DATA":
            self.labels = {}  # A template's labels are its own.
        start = self.token
        quads = self.template(graph or self.default_graph)
        if clause.endswith("DATA") and (bad := next((quad.s for quad in quads if str(quad.s).startswith('"')), None)):
            self.fail(f"the literal {bad} cannot be a subject", start)
        self._clause, self.labels = "", labels
        return quads

    def _modify(self) -> a.Modify:
        graph = self.iri() if self.accept("WITH") else None
        delete: tuple[a.Quad, ...] = ()
        insert: tuple[a.Quad, ...] = ()
        if not self.at("DELETE", "INSERT"):
            self.unexpected("DELETE or INSERT")
        deleting = self.accept("DELETE")
        if deleting:
            if graph is None and self.accept("DATA"):
                return a.Modify(delete=self._quads("DELETE DATA"))
            if graph is None and self.accept("WHERE"):
                delete = self._quads("DELETE WHERE")
                return a.Modify(delete=delete, where=_as_pattern(delete))
            delete = self._quads("DELETE", graph)
        if self.accept("INSERT"):
            if graph is None and not deleting and self.accept("DATA"):
                return a.Modify(insert=self._quads("INSERT DATA"))
            insert = self._quads("INSERT", graph)
        dataset = self.dataset("USING")
        self.expect("WHERE")
        labels, self.labels = self.labels, {}
        where = self.group()
        self.labels = labels
        return a.Modify(delete, insert, where, dataset, graph)


def _as_pattern(quads: tuple[a.Quad, ...]) -> a.Pattern:
    parts: list[a.Pattern] = []
    for graph, run in groupby(quads, lambda quad: quad.g):
        block = a.Bgp(tuple(a.Triple(*quad[1:]) for quad in run))
        parts.append(block if graph == DEFAULT_GRAPH else a.Graph(graph, block))
    return a.Join(tuple(parts))


def parse_update(
    text: str, base: str | None = None, prefixes: Mapping[str, str] | None = None, graph: Term = DEFAULT_GRAPH
) -> list[a.Update]:
    """`graph` takes the triples of templates that name none."""
    parser = _UpdateParser(text, base, prefixes)
    parser.default_graph = graph
    return parser.read(parser.operations)
