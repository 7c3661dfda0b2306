"""The W3C SPARQL 1.0 and 1.1 tests of queries, updates, syntax, result formats and entailment."""

import csv
import io
import re

import pyoxigraph as ox
import pytest

import solutions
from manifests import W3C, canonical, entries, parsed
from quadchase import QuadchaseError, QuadSystem
from quadchase.syntax import algebra
from quadchase.syntax.query import parse_query
from support import exported, needs_data

pytestmark = needs_data
SPARQL = W3C / "sparql"
SUITES = [
    SPARQL / "sparql10/manifest.ttl",
    SPARQL / "sparql11/manifest.ttl",
    SPARQL / "sparql11/syntax-fed/manifest.ttl",
]
FAILING = {
    "cast/cast-decimal": 'it expects the stored "0E1"^^xsd:double back as "0.0"; terms are kept as given',
    "csv-tsv-res/tsv03": 'it expects the stored "1.0E6"^^xsd:double back as 1.0e6; terms are kept as given',
}


def of_type(*kinds):
    return entries(*SUITES, failing=FAILING, keep=lambda test: test.type.word in kinds and not fetches(test))


def fetches(test):
    """test_federation has the updates that need LOAD, and the suite for SERVICE."""
    return test.type.word == "UpdateEvaluationTest" and re.search(r"(?i)\bLOAD\b", test.action.request.path.read_text())


@pytest.fixture(scope="module")
def _plain():
    with QuadSystem(regime="none") as system:
        yield system


@pytest.fixture
def system(_plain):
    _plain.drop()
    return _plain


def check_query(system, test):
    action = test.action
    text, base = action.query.path.read_text(), action.query.text
    query = parse_query(text, base)
    for data in action.all("data"):
        system.load(data.path)
    # The tests expect FROM to fetch; here the graphs are loaded first.
    named = {data.text for data in action.all("graphData")}
    named |= {name[1:-1] for name in (query.dataset.default + query.dataset.named if query.dataset else ())}
    for name in named:
        system.load(name.removeprefix("file://"), graph=name)
    result, expected = system.query(text, base=base), test.result.path
    if result.kind == "quads":
        assert canonical(parsed(result.serialize("ntriples"))) == canonical(
            ox.parse(path=expected, base_iri=test.result.text)
        )
        return
    if expected.suffix == ".csv":
        tables = [
            list(csv.reader(io.StringIO(re.sub(r"_:\w+", "_:", text))))
            for text in (result.serialize("csv"), expected.read_text())
        ]
        assert tables[0] == tables[1]
        return
    format = solutions.FORMATS.get(expected.suffix, "json")
    both = [solutions.from_text(result.serialize(format), format), solutions.from_file(expected)]
    if test.resultCardinality:  # REDUCED may drop any duplicate.
        both = [list({str(sorted(row.items())): row for row in rows}.values()) for rows in both]
    bindings = (node for node in algebra.walk(query.select) if isinstance(node, algebra.Binding | algebra.Extend))
    computed = {node.variable.name for node in bindings if node.expression is not None}
    found, wanted = (solutions.comparable(rows, bool(query.select.order), computed) for rows in both)
    assert found == wanted


@pytest.mark.parametrize("test", of_type("QueryEvaluationTest", "CSVResultFormatTest"))
def test_query(system, test, executor):
    check_query(system, test)


def graphs_of(item):
    named = [(data.graph, data.label.text) for data in item.all("graphData")]
    return [(data, None) for data in item.all("data")] + named


@pytest.mark.parametrize("test", of_type("UpdateEvaluationTest"))
def test_update(system, test, executor):
    for data, graph in graphs_of(test.action):
        system.load(data.path, graph=graph)
    system.update(test.action.request.path.read_text(), base=test.action.request.text)
    wanted = [
        ox.Quad(*quad.triple, ox.NamedNode(graph) if graph else None)
        for data, graph in graphs_of(test.result)
        for quad in ox.parse(path=data.path, base_iri=data.text, rename_blank_nodes=True)
    ]
    assert canonical(parsed(exported(system))) == canonical(wanted)


SYNTAX = [
    f"{sign}{kind}"
    for sign in ("Positive", "Negative")
    for kind in ("SyntaxTest", "SyntaxTest11", "UpdateSyntaxTest11")
]


@pytest.mark.parametrize("test", of_type(*SYNTAX))
def test_syntax(system, test):
    """Good requests are run too. One may then be refused, as LOAD is, but not as malformed."""
    run = system.update if test.action.path.suffix == ".ru" else system.query
    try:
        run(test.action.path.read_text(), base=test.action.text)
        malformed = False
    except QuadchaseError as error:
        malformed = error.code == "syntax"
        assert error.code in ("unsupported", "not-found") or (error.line and error.column)
    assert malformed == test.type.word.startswith("Negative")


def regime_for(test):
    def words(item):
        return {part.word for part in (list(item.items()) or [item])} if item else set()

    regimes = words(test.action.entailmentRegime)
    if regimes & {"RDF", "RDFS"}:
        return "rdfs"
    return "owl-rl" if "OWL-RDF-Based" in regimes and "RL" in words(test.action.EntailmentProfile) else None


@pytest.mark.parametrize("test", entries(SPARQL / "sparql11/entailment/manifest.ttl", keep=regime_for))
def test_entailment(test, executor):
    with QuadSystem(regime=regime_for(test), tautologies=True) as system:
        check_query(system, test)
