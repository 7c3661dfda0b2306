"""Results as frames and rows, what a notebook shows, and the rdflib plug-in."""

import pickle
from datetime import UTC, date, datetime
from html import unescape

import pytest
import rdflib

from dl_systems import STAFF, dl
from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES, system_with

TOM, CAT, PET = (rdflib.URIRef(EX + name) for name in ("tom", "Cat", "Pet"))


@pytest.fixture(scope="module")
def pets():
    return system_with(":Cat rdfs:subClassOf :Pet . :tom a :Cat . :g { :tom :age 3 }")


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ("1 '020'^^xsd:byte UNDEF", [1, 20, None]),
        ("1 2.5 1e1 'INF'^^xsd:float", [1.0, 2.5, 10.0, float("inf")]),
        (f"1 {10**30}", [1.0, 1e30]),
        ("true '0'^^xsd:boolean", [True, False]),
        ("'2020-01-02'^^xsd:date", [date(2020, 1, 2)]),
        ("'2020-01-02T03:00:00+01:00'^^xsd:dateTime", [datetime(2020, 1, 2, 2, tzinfo=UTC)]),
        ("'2020-01-02T03:00:00'^^xsd:dateTime", [datetime(2020, 1, 2, 3)]),
        ("'2020-01-02+09:00'^^xsd:date '2020-02-30'^^xsd:date", ["2020-01-02+09:00", "2020-02-30"]),
        ("1 '1_0'^^xsd:integer", ["1", "1_0"]),
        ("1 true", ["1", "true"]),
        (":a 'b'@en '007'", [EX + "a", "b", "007"]),
        ("", []),
    ],
)
def test_a_column_has_the_type_of_its_values(pets, values, wanted):
    found = pets.query(f"{PREFIXES} SELECT ?v {{ VALUES ?v {{ {values} }} }}").to_arrow()["v"].to_pylist()
    assert sorted(found, key=str) == sorted(wanted, key=str)
    assert set(map(type, found)) == set(map(type, wanted))


def test_a_frame_adds_up(pets):
    column = pets.query("SELECT ?v { VALUES ?v { 1 20 3 UNDEF } }").to_pandas()["v"]
    assert (column.sum(), str(column.dtype)) == (24, "Int64")
    quads = pets.query(PREFIXES + "CONSTRUCT { ?s :age ?o } { GRAPH :g { ?s ?p ?o } }").to_pandas()
    assert (list(quads), quads["o"].tolist()) == (["s", "p", "o", "graph"], [3])


def test_a_bound_says_so_in_a_frame_and_in_html():
    result = dl(STAFF, budget=0).query(PREFIXES + "SELECT ?x { ?x a :Scholar }")
    with pytest.warns(UserWarning, match="lower bound"):
        assert result.to_arrow().num_rows == 1
    assert "lower-bound" in result._repr_html_()


def test_rows_have_the_names_of_their_variables(pets):
    result = pets.query(PREFIXES + "SELECT ?x (COUNT(*) AS ?count) ?none { ?x a ?c } GROUP BY ?x ?none")
    (row,) = result
    assert (len(result), row, row.x, row["count"], row.count.value) == (1, (TOM, row[1], None), TOM, row[1], 2)
    assert pickle.loads(pickle.dumps(row)).asdict() == {"x": TOM, "count": row[1]}
    with pytest.raises(AttributeError, match="x, count, none"):
        _ = row.y


def test_text_stays_text_in_html():
    text = "<img src=x onerror=alert(1)> & $x$"
    system = system_with(":p rdfs:subPropertyOf :q ; rdfs:range xsd:integer .", regime="owl-rl")
    report = system.update(f"{PREFIXES} INSERT DATA {{ :a :p '{text}' }}")
    for shown in (
        report,
        system.query(PREFIXES + "SELECT * { :a :q ?o }"),
        system.explain(f'<{EX}a> <{EX}q> "{text}" .'),
    ):
        html = shown._repr_html_()
        assert "<img" not in html and text in unescape(html)


def test_a_long_result_shows_its_start(pets):
    html = pets.query(f"SELECT * {{ VALUES ?n {{ {' '.join(map(str, range(150)))} }} }}")._repr_html_()
    assert (html.count("<td"), "150, of which 100" in html) == (100, True)


def test_export_to_a_path_writes_all_or_nothing(pets, tmp_path):
    pets.export(path := tmp_path / "all.trig")
    with pytest.raises(QuadchaseError):
        pets.export(str(path), "turtle")
    with QuadSystem(tmp_path / "store") as copy:
        assert (copy.load(path).added, "{" in path.read_text()) == (3, True)
        with pytest.raises(QuadchaseError, match="the store itself"):
            copy.export(tmp_path / "store")
    assert not list(tmp_path.glob(".*"))


def test_the_rdflib_plugin(tmp_path):
    dataset = rdflib.Dataset(store="quadchase")
    dataset.open(str(tmp_path / "store"))
    dataset.parse(data=PREFIXES + ":Cat rdfs:subClassOf :Pet .", format="turtle")
    dataset.add((TOM, rdflib.RDF.type, CAT))
    dataset.close()
    dataset.open(str(tmp_path / "store"))
    assert (TOM, rdflib.RDF.type, PET) in dataset
    dataset.close()
    graph = rdflib.Graph(store="quadchase").add((TOM, rdflib.RDF.type, CAT))
    with pytest.raises(QuadchaseError, match="in use"):
        graph.open(str(tmp_path / "store"))
    assert list(graph.objects(TOM)) == [CAT]
    graph.close()
