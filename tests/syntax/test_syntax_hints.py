"""A common slip in a query gets a hint that fits it, and no text crashes a parser."""

import pytest

from quadchase import QuadchaseError
from quadchase.syntax.query import parse_query
from quadchase.syntax.rules import read_rules
from quadchase.syntax.update import parse_update
from support import PREFIXES, system_with

SLIPS = {
    "SELECT COUNT(*) { ?s ?p ?o }": "(COUNT(…) AS ?name)",
    "SELECT ?s max(?o) AS ?m { ?s ?p ?o }": "(MAX(…) AS ?name)",
    "SELECT ?s AS ?t {}": "(expression AS ?name)",
    "SELECT (COUNT(*)) {}": "(expression AS ?name)",
    "SELECT ?s, ?o {}": "not commas",
    "SELECT (GROUP_CONCAT(?s, '-') AS ?all) {}": "SEPARATOR",
    "SELECT * {} ORDER BY ?s, ?o": "not commas",
    "SELECT * {} ORDER BY ?s DESC": "DESC(?x)",
    "SELECT * {} LIMIT 1 ORDER BY ?s": "the order is",
    "SELECT * {} FILTER (?s)": "inside the braces",
    "SELECT * { ?s ?p ?o LIMIT 1 }": "close the pattern",
    "PREFIX a: <a:> . ASK {}": "no mark",
    "@prefix a: <a:> . ASK {}": "write PREFIX",
    "ASK { << ?s ?p ?o >> :q ?x }": "quoted triples",
    "ASK { ?x :q <<( :s :p :o )>> }": "quoted triples",
    "ASK { <<<a:s> <a:p> <a:o>>> :q ?x }": "quoted triples",
    "ASK { ?s ?p ?o {| :q ?x |} }": "quoted triples",
    "ASK { ?s ?p 'a'@ar--rtl }": "no direction",
    "ASK { ?s ?p <a:b c> }": "holds no space",
    "ASK { ?s ?p http://example.org/o }": "between '<' and '>'",
    "ASK { ?s :p{1,3} ?o }": "no counts",
    "ASK { ?s ?p “a” }": "straight quotes",
    "ASK { ?s\xa0?p ?o }": "plain space",
    "ASK { // all\n}": "'#'",
    "ASK { ?s ?p ?o NOT EXISTS {} }": "FILTER before",
    "ASK { ?s ?p ?o SELECT * {} }": "braces of its own",
    "ASK { ?s ?p ?o UNION { } }": "each side",
    "ASK { FILTER ?a > 1 }": "in brackets",
    "ASK { FILTER (?a == 1) }": "write = ",
    "ASK { FILTER (?a <> 1) }": "!=",
    "ASK { FILTER (1 < ?a < 3) }": "two values at a time",
    "ASK { FILTER (1<?a<3) }": "two values at a time",
    "ASK { FILTER (?a ~ 'a') }": "REGEX",
    "ASK { FILTER (?a =~ 'a') }": "REGEX",
    "ASK { FILTER (?a !~ 'a') }": "REGEX",
    "ASK { ?s ?p ?o ~ :r }": "quoted triples",
    "ASK { FILTER (?a < TODAY()) }": "NOW",
    "ASK { FILTER (xsd:datetime(?a)) }": "xsd:dateTime",
    "SELECT DISTINCT(?s) {}": "drop the brackets",
    "ASK { FILTER (?a<1&&?b>2) }": "space after '<'",
    "ASK { FILTER (?a and ?b) }": "&&",
    "ASK { FILTER (NOT ?a) }": "write !",
    "ASK { FILTER (?a LIKE 'a%') }": "CONTAINS",
    "ASK { FILTER (lower(?a)) }": "LCASE",
    "ASK { FILTER strStart(?a, 'a') }": "STRSTARTS",
    "ASK { FILTER isTriple(?a) }": "SPARQL 1.1",
    "ASK { FILTER <http://www.w3.org/2005/xpath-functions#upper-case>(?a) }": "UCASE",
    "ASK { FILTER REGEX(?a, 'a', 'g') }": "every match",
}


def hint_for(parse, text):
    with pytest.raises(QuadchaseError) as caught:
        parse(PREFIXES + text)
    assert caught.value.line and caught.value.column
    return caught.value.hint


@pytest.mark.parametrize(("query", "words"), SLIPS.items())
def test_hint(query, words):
    assert words in hint_for(parse_query, query)


def test_updates_and_rules_get_hints_too():
    assert "quoted triples" in hint_for(parse_update, "INSERT DATA { << :s :p :o >> :q 1 }")
    assert "quoted triples" in hint_for(read_rules, "RULE { ?s :q 1 } WHERE { << ?s :p :o >> :q 1 }")


def test_one_argument_is_singular():
    with pytest.raises(QuadchaseError, match="takes 1 argument, not 2"):
        parse_query("ASK { FILTER STR(1, 2) }")


def test_no_hint_is_better_than_a_wrong_one():
    assert hint_for(parse_query, "ASK { FILTER (?a + ) }") is None


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_query, "SELECT * {" + " OPTIONAL {}" * 2000 + "}"),
        (parse_query, "SELECT (1" + " + 1" * 2000 + " AS ?n) {}"),
        (parse_update, "DELETE {} WHERE {" + " MINUS {}" * 2000 + " BIND (1 AS ?n) }"),
    ],
    ids=["patterns", "operators", "update"],
)
def test_a_long_chain_is_refused(parse, text):
    assert "simpler" in hint_for(parse, text)


def test_a_long_chain_in_a_rule_is_refused():
    with pytest.raises(QuadchaseError, match="nested too deeply"):
        system_with(":a :p 1 .", "RULE { ?s :q ?o } WHERE { ?s :p ?o FILTER (?o" + " + 1" * 2000 + ") }")
