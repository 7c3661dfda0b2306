"""A small write stays on the index: DuckDB gets its rows at the commit, and no query."""

import pytest

from executors import statements
from indexes import index_of
from quadchase import QuadchaseError, QuadSystem
from quadchase.chase.on_index import entries
from quadchase.store import quads
from quadchase.store.index import keeper
from rounds import chasing, tables
from support import EX, PREFIXES, ask, column, system_with

DATA = """
:schema { :Cat rdfs:subClassOf :Animal . :owns rdfs:range :Pet . :partOf a owl:TransitiveProperty .
          :id a owl:InverseFunctionalProperty . :Cat owl:disjointWith :Dog . :paw :partOf :leg }
:home { :ann :owns :tom . :tom a :Cat ; :id 7 . :leg :partOf :tom }
"""
RULES = """
RULE { GRAPH :vet { ?x a :Patient ; :age ?n } } WHERE { GRAPH :home { ?x a :Animal ; :age ?n } FILTER (?n > 10) }
RULE { GRAPH :vet { ?x :file [ a :File ] } } WHERE { GRAPH :home { ?x a :Dog } }
"""
WRITES = {
    "an insertion": "INSERT DATA { GRAPH :home { :kit a :Cat } }",
    "a bridge rule with a filter": "INSERT DATA { GRAPH :home { :tom :age 12 } }",
    "an invented node": "INSERT DATA { GRAPH :home { :rex a :Dog } }",
    "a transitive property": "INSERT DATA { GRAPH :home { :tom :partOf :family } }",
    "equal names": "INSERT DATA { GRAPH :home { :thomas :id 7 } }",
    "an inferred quad": "INSERT DATA { GRAPH :home { :tom a :Animal } }",
    "a deletion": "DELETE DATA { GRAPH :home { :tom a :Cat . :leg :partOf :tom } }",
    "a new context": "INSERT DATA { GRAPH :new { :Cat rdfs:subClassOf :Animal . :kit a :Cat } }",
    "the last quads of a context": "DELETE WHERE { GRAPH :home { ?s ?p ?o } }",
    "both": "DELETE DATA { GRAPH :home { :tom a :Cat } } ; INSERT DATA { GRAPH :home { :kit a :Cat } }",
    "DELETE WHERE": "DELETE WHERE { GRAPH :home { :tom ?p ?o } }",
    "a template": "WITH :home DELETE { ?x :id ?n } INSERT { ?x :c [ :is ?m ] } WHERE { ?x :id ?n BIND (?n + 1 AS ?m) }",
}


def settled():
    system = system_with(DATA, RULES, imports=[EX + "schema"])
    for verb in ("INSERT", "DELETE", "INSERT", "DELETE"):  # The first ones look up what later ones remember.
        system.update(f"{PREFIXES} {verb} DATA {{ GRAPH :home {{ :a :b :c }} }}")
    return system


def queries(made):
    """The statements that do more than store rows."""
    texts = [call[1] for call in made if call[0] != "__init__"]
    return [text for text in texts if not text.startswith(("INSERT INTO", "DELETE FROM", "COMMIT")) or " JOIN " in text]


@pytest.mark.parametrize("write", WRITES)
def test_it_asks_duckdb_nothing(write):
    system = settled()
    with statements() as made:
        report = system.update(PREFIXES + WRITES[write])
    assert queries(made) == []
    assert report.added or report.removed
    with chasing("sql"):
        other = settled()
        with statements() as made:
            assert other.update(PREFIXES + WRITES[write]) == report
        assert len(queries(made)) > 5
    assert tables(system) == tables(other)
    assert system.status() == other.status()


def test_a_small_document_and_the_rdflib_store():
    system = settled()
    system.load_data(PREFIXES + ":kit a :Cat .", "turtle", graph=EX + "small")
    home = system.dataset.graph(EX + "small")
    with statements() as made:
        system.load_data(PREFIXES + ":kat a :Cat .", "turtle", graph=EX + "small", replace=True)
        home.parse(data=PREFIXES + ":kot a :Cat .")
        assert column(system, "SELECT ?x { GRAPH :small { ?x a :Animal } }") == ["kat", "kot"]
    assert len(queries(made)) <= 2  # Whether there are clashes, and files.


def chain(size):
    links = "".join(f":n{number} :next :n{number + 1} . " for number in range(size))
    rules = """RULE { GRAPH :b { ?x a :Reached } } WHERE { GRAPH :a { ?x a :Reached } }
               RULE { GRAPH :a { ?y a :Reached } } WHERE { GRAPH :b { ?x a :Reached ; :next ?y } }"""
    return f":a {{ :n0 a :Reached }} :b {{ {links} }}", rules


@pytest.mark.parametrize("begins", ["small", "large"])
def test_a_long_chain_takes_few_statements(begins, monkeypatch):
    """After a large round, an index is made for the small ones that follow."""
    data, rules = chain(4000 if begins == "large" else 300)
    system = system_with("", rules)
    monkeypatch.setattr("quadchase.store.staging.MAX_LISTED", 3000)
    monkeypatch.setattr("quadchase.system.transaction.MAX_LISTED", 3000)
    monkeypatch.setattr("quadchase.chase.fact_writer.MAX_ROWS", 3000)
    with statements() as made:
        system.load_data(PREFIXES + data, "trig")
    assert len(made) < 120
    assert len(column(system, "SELECT ?x { GRAPH :a { ?x a :Reached } }")) == (4001 if begins == "large" else 301)


def test_a_write_with_no_room_for_its_facts_goes_on_in_sql(monkeypatch):
    monkeypatch.setattr(keeper, "_MAX_DRAFTED", 20)
    system = system_with(*chain(60))
    assert len(column(system, "SELECT ?x { GRAPH :a { ?x a :Reached } }")) == 61


def test_only_the_rules_that_a_fact_can_fire_are_planned(monkeypatch):
    rule = "RULE {{ GRAPH :out {{ ?x a :D{0} }} }} WHERE {{ GRAPH :in {{ ?x a :C{0} ; :p ?y }} }}"
    members = "".join(f":x{number} a :C{number} . " for number in range(300))
    system = system_with(f":in {{ {members} }}", " ".join(map(rule.format, range(300))), regime="none")
    planned, plan = [], entries.Plan
    monkeypatch.setattr(entries, "Plan", lambda clause, *rest: planned.append(clause) or plan(clause, *rest))
    for verb, inferred in (("INSERT", 2), ("DELETE", -2)):
        assert (
            system.update(f"{PREFIXES} {verb} DATA {{ GRAPH :in {{ :a a :C7 ; :p :b . :x9 :p :b }} }}").inferred
            == inferred
        )
    assert len(set(planned)) == 2


def test_large_rounds_name_the_nodes_of_all_rules_together():
    def count(rules):
        rule = "RULE {{ GRAPH :out {{ ?x :r{0} [ :s [ :t [] ] ] }} }} WHERE {{ GRAPH :in {{ ?x :p ?y }} }}"
        with chasing("sql"):
            system = system_with("", " ".join(map(rule.format, range(rules))), regime="none")
            with statements() as made:
                system.update(PREFIXES + "INSERT DATA { GRAPH :in { :a :p :b . :c :p :d } }")
        assert system.status().invented == 6 * rules
        return len(made)

    assert count(2) == count(20)


@pytest.mark.parametrize("end", ["refused", "dry run"])
def test_a_write_that_is_not_committed_leaves_nothing(end):
    system = system_with(DATA, RULES, imports=[EX + "schema"], on_clash="reject")
    before = tables(system)
    if end == "refused":
        with pytest.raises(QuadchaseError, match="inconsistent"):
            system.update(PREFIXES + "INSERT DATA { GRAPH :home { :new a :Cat, :Dog } }")
    else:
        assert system.put_rules("more", PREFIXES + "RULE { :new a [] } WHERE { }", dry_run=True).inferred
    assert tables(system) == before
    # Other terms now get the same ids.
    system.update(PREFIXES + "INSERT DATA { GRAPH :home { :other a :Dog } }")
    assert column(system, "SELECT ?x { GRAPH :vet { ?x :file [] } }") == ["other"]
    assert not ask(system, "GRAPH ?g { :new ?p ?o }")


def test_an_index_that_differs_from_the_store_deletes_nothing(tmp_path):
    with QuadSystem(tmp_path / "db") as system:
        system.update(PREFIXES + "INSERT DATA { :a :p :b, :c }")
        assert index_of(system)
        with system._transactions.database.session(system._deadline()) as session:
            session.overwrite("quads", "stamp", "stamp + 100", "stamp < 100")
            session.commit()
        with pytest.raises(QuadchaseError, match="does not match"):
            system.update(PREFIXES + "DELETE DATA { :a :p :b }")


def test_many_listed_quads_go_by_a_table(monkeypatch):
    monkeypatch.setattr(quads, "_INLINE", 0)
    with chasing("sql"):
        assert system_with().update(PREFIXES + "INSERT DATA { :a :p :b, :c }").added == 2
