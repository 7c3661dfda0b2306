"""Single terms and single lines of N-Quads, as users give them to ask about what is stored."""

from quadchase.syntax.triples import TripleParser
from quadchase.terms import DEFAULT_GRAPH, PREFIXES, RDF, Term


def _term(parser: TripleParser) -> Term:
    """A blank node's label means the stored node, as exports and results show it."""
    if parser.at("blank"):
        return parser.advance().text
    return RDF.type if parser.accept("a") else parser.constant("an IRI, a literal or a blank node")


def parse_term(text: str) -> Term:
    parser = TripleParser(text, prefixes=PREFIXES)
    term = _term(parser)
    parser.finish()
    return term


def parse_quad(text: str) -> tuple[Term, Term, Term, Term]:
    """Graph, subject, predicate and object. The final dot may be left out."""
    parser = TripleParser(text, prefixes=PREFIXES)
    s, p, o = (_term(parser) for _ in range(3))
    graph = DEFAULT_GRAPH if parser.at(".", "end") else _term(parser)
    parser.accept(".")
    parser.finish()
    return graph, s, p, o
