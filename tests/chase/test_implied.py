"""Shared imports, folded names and doubled paths are stored in less room, and read as if they were stored whole."""

import os
import random
from itertools import pairwise

import pytest

import generators as make
import naive
from proof_checker import replay, rules_in, some_inferred
from quadchase import QuadchaseError, QuadSystem
from quadchase.chase.shortcuts import rule_prefilter, same_as
from quadchase.store import census
from random_systems import expected, outcome
from random_writes import State, afresh, change, code_of, observed
from support import EX, PREFIXES, ask, column, rows, system_with

SEEDS = int(os.environ.get("QUADCHASE_TEST_SEEDS", 1))


def equality(rng):
    one, other = rng.sample(rng.choice([make.INDIVIDUALS] * 6 + [make.CLASSES, make.PROPERTIES]), 2)
    return [(one, "owl:sameAs", rng.choice([other] * 9 + ['"x"']))]


KINDS = (make.horst_axiom, equality)


def stored(system):
    with system._transactions.reading(system._deadline()) as view:
        return view.session.value("SELECT count(*) FROM quads")


def by_pattern(system, rng):
    """What patterns with constants find, which take other paths through the store than an export does."""
    terms = [[*make.INDIVIDUALS, "?s"], [*make.PROPERTIES, "a", "owl:sameAs", "?p"], [*make.INDIVIDUALS, *make.CLASSES]]
    patterns = [" ".join(map(rng.choice, terms)) for _ in range(5)] + ["?s a ?o", "?s ?p ?s", ":e ?p ?o"]
    return [sorted(rows(system, f"SELECT * {{ GRAPH ?g {{ {pattern} }} }}")) for pattern in patterns]


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize(
    ("regime", "imports", "stored_whole"),
    [("horst", [], 1), ("owl-rl", [], 2), ("horst", ["c3"], 1), ("owl-rl", ["c1"], 2)],
)
def test_folding_changes_nothing_that_can_be_seen(regime, imports, stored_whole, seed, tmp_path, monkeypatch):
    rng = random.Random(f"{regime} {imports} {seed}")
    options = {
        "regime": regime,
        "imports": [EX + name for name in imports],
        "max_derived": 20_000,
        "termination": "safe",
    }
    monkeypatch.setattr(same_as, "STORED_WHOLE", stored_whole)
    monkeypatch.setattr(rule_prefilter, "MANY", 1)
    state = State(make.quads(rng, axioms=12, kinds=KINDS))
    folded = system_with(make.trig(state.quads), **options)
    for step in range(5):
        write, wanted = change(rng, state, KINDS)
        before = folded.status().inferred
        refusal, report = code_of(lambda: write(folded))  # noqa: B023
        with monkeypatch.context() as patch:
            patch.setattr(same_as, "STORED_WHOLE", 10**6)
            patch.setattr(rule_prefilter, "MANY", 10**6)
            verdict, whole = code_of(lambda: afresh(wanted, options, tmp_path / str(step)))  # noqa: B023
        assert refusal == verdict
        if not refusal:
            state, seen = wanted, observed(folded)
            assert seen == whole, step
            assert before + report.inferred == folded.status().inferred == len(seen[0] - seen[1])
    with system_with(regime="none") as copy:
        copy.load_data("\n".join(line for line in observed(folded)[0] if "_:" not in line), "nquads")
        assert by_pattern(folded, random.Random(seed)) == by_pattern(copy, random.Random(seed))


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("sources", [[":c2"], [":c2", ":c1"]])
def test_folded_and_shared_facts_match_the_naive_chase_and_have_proofs(sources, seed, monkeypatch):
    monkeypatch.setattr(same_as, "STORED_WHOLE", 1)
    rng = random.Random(2 * seed + len(sources) - 1)
    data, bridges = make.quads(rng, axioms=12, kinds=KINDS), [make.bridge(rng) for _ in range(2)]
    regimes, imports = dict.fromkeys(make.CONTEXTS, "horst"), {":c1": [":c2"], ":c3": sources}
    assert outcome("duckdb", data, bridges, regimes, imports)[0] == expected((data, bridges, regimes, imports))
    system = system_with(make.trig(data), termination="safe")
    for graph, sources in imports.items():
        system.configure(EX + graph[1:], imports=[EX + name[1:] for name in sources])
    code_of(lambda: system.put_rules("main", PREFIXES + make.rule_text(bridges)))
    for line in some_inferred(system, rng, 8):
        replay(system.explain(line), data, bridges, regimes, imports)


@pytest.mark.parametrize("regime", ["horst", "owl-rl"])
def test_equal_names_take_room_for_their_own_facts_only(regime):
    names = [f":n{number}" for number in range(300)]
    random.Random(0).shuffle(names)
    facts = "".join(f'{name} :says "{name}", :to{name[1:]} . ' for name in sorted(names))
    links = [f"{one} owl:sameAs {other} . " for one, other in pairwise(names)]
    system = system_with(":says rdfs:domain :Speaker . " + facts + "".join(links), regime=regime)
    assert system.status().inferred == 300 * 598 + 300 * 299 - 299 + 300
    assert stored(system) < 15_000
    assert column(system, "SELECT (COUNT(*) AS ?n) { :n7 :says ?o }") == ["600"]
    assert rules_in(system.explain(f"<{EX}n7> <{EX}says> <{EX}ton8>"))[0] in ("rdfp11", "eq-rep-s")
    system.put_rules("main", PREFIXES + "RULE { GRAPH :out { ?x a :Heard } } WHERE { ?x :says :ton9 }")
    assert len(rows(system, "SELECT ?x { GRAPH :out { ?x a :Heard } }")) == 300
    system.update(f"{PREFIXES} DELETE DATA {{ {links[2]} }}")
    assert len(rows(system, f"SELECT ?o {{ {names[2]} :says ?o }}")) == 6
    assert len(rows(system, f"SELECT ?o {{ {names[3]} :says ?o }}")) == 594
    assert stored(system) < 15_000


def test_an_ontology_is_stored_once_for_all_its_importers():
    ontology = "".join(f":C{number} rdfs:subClassOf :C{number // 2} . " for number in range(1, 200))
    data = "".join(f":g{number} {{ :x a :C{number} }}" for number in range(200))
    system = system_with(f":onto {{ {ontology} :C1 owl:disjointWith :D }} {data}", imports=[EX + "onto"])
    assert stored(system) < 5000  # Copied, it would take 270,000.
    assert len(rows(system, "SELECT ?g { GRAPH ?g { :C9 rdfs:subClassOf :C1 } }")) == 201
    assert column(system, "SELECT ?c { GRAPH :g5 { :x a ?c } }") == ["C0", "C1", "C2", "C5"]
    assert len(list(system.query(f"{PREFIXES} DESCRIBE :C2 FROM :g5"))) == 2
    system.update(PREFIXES + "INSERT DATA { GRAPH :g5 { :x a :D } }")
    assert rules_in(system.explain_clash(EX + "g5")).count("imports") == 3
    system.update(PREFIXES + "DELETE DATA { GRAPH :onto { :C1 owl:disjointWith :D } }")
    assert system.status().consistent


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("by_rule", [False, True])
def test_doubling_finds_every_path_as_edges_come_and_go(by_rule, seed):
    rng, edges = random.Random(seed), set()
    rule = "RULE { GRAPH :g { ?x :p ?z } } WHERE { GRAPH :g { ?x :p ?y . ?y :p ?z } }"
    system = system_with(rules=rule) if by_rule else system_with(":g { :p a owl:TransitiveProperty }")
    for _ in range(5):
        new = {(":g", f":n{n}", ":p", f":n{n + rng.choice([1, 1, 1, 1, 2, -3])}") for n in rng.sample(range(3, 30), 12)}
        old = set(rng.sample(sorted(edges), len(edges) // 8))
        system.update(f"{PREFIXES} INSERT DATA {{ {make.trig(new)} }} ; DELETE DATA {{ {make.trig(old)} }}")
        edges = (edges | new) - old
        wanted = naive.close({(":p", "rdf:type", "owl:TransitiveProperty"), *(quad[1:] for quad in edges)}, "horst")
        found = rows(system, "SELECT ?s ?o { GRAPH :g { ?s :p ?o } }")
        assert sorted(found) == sorted((s[1:], o[1:]) for s, p, o in wanted if p == ":p")
    assert all(len(system.explain(line).premises) == (2 if by_rule else 3) for line in some_inferred(system, rng, 4))


def test_a_path_that_is_too_long_to_store_is_refused():
    chain = "".join(f":n{number} :p :n{number + 1} . " for number in range(200))
    with pytest.raises(QuadchaseError, match="more than 5,000 derived"):
        system_with(":p a owl:TransitiveProperty . " + chain, max_derived=5000)


def test_a_restart_counts_only_what_came_after_the_saved_statistics(tmp_path, monkeypatch):
    monkeypatch.setattr(census, "_WORTH_SAVING", 20)
    with system_with(
        ":C rdfs:subClassOf :D . " + "".join(f":n{n} a :C . " for n in range(30)), store=tmp_path / "s"
    ) as one:
        one.update(PREFIXES + "INSERT DATA { :E rdfs:subClassOf :C . :m :q :n } ; DELETE DATA { :n1 a :C }")
    with QuadSystem(tmp_path / "s") as system:
        with system._transactions.reading(system._deadline()) as view:
            assert view.session.value("SELECT stamp FROM census") < view.meta.next_batch
            assert view.statistics.rows == stored(system)
        assert ask(system, ":m :q :n . :n2 a :D FILTER NOT EXISTS { :n1 a :D }")
        assert system.update(PREFIXES + "INSERT DATA { :m a :E }").inferred == 2
