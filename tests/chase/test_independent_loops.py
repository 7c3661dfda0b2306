"""A loop affects only what it can feed, and a write touches only the loops that it reaches."""

import io
import os
import random
import warnings

import pytest

import endless
from generators import rule_text, trig
from proof_checker import rules_in
from quadchase import QuadchaseError, QuadSystem
from quadchase.chase.endless import keeper
from quadchase.system.api import Deadline
from rounds import MODES, chasing, tables
from support import EX, PREFIXES, ask, closure, column, rows, system_with

pytestmark = pytest.mark.filterwarnings("ignore:this is a lower bound")
SEEDS = range(int(os.environ.get("QUADCHASE_TEST_SEEDS", 1)))


def rule(graph, head, body):
    return f"RULE {{ GRAPH :{graph} {{ {head} }} }} WHERE {{ GRAPH :{graph} {{ {body} }} }}\n"


def parents(graph):
    return rule(graph, "?x :parent [ a :Person ]", "?x a :Person")


def smiths(graph):
    up = rule(graph, "?y a :Smith", "?x a :Smith ; :parent ?y")
    return parents(graph) + up + rule(graph, "?x a :Heir", "?x :parent ?y . ?y :parent ?z . ?z a :Smith")


DATA = """
:shy { :ann a :Person } :tree { :bob a :Person, :Smith . :cy a :Person } :other { :dee a :Person, :Smith }
:wed { :spouse a owl:SymmetricProperty, owl:FunctionalProperty . :eve a :Married ; :spouse :fay }
:hr { :worksIn a owl:FunctionalProperty . :in a owl:TransitiveProperty . :gus a :Emp ; :worksIn :sales . :hal a :Emp }
"""
RULES = (
    parents("shy")
    + smiths("tree")
    + smiths("other")
    + rule("wed", "?x :spouse [ a :Married ]", "?x a :Married")
    + rule("hr", "?e :worksIn [ a :Dept ; :in [ :in :firm ] ]", "?e a :Emp")
)


@pytest.fixture(scope="module")
def mixed():
    with system_with(DATA, RULES) as system:
        yield system


def stamps(system, graph):
    with system._transactions.reading(Deadline()) as snapshot:
        g = snapshot.dictionary.find([f"<{EX}{graph}>"])[f"<{EX}{graph}>"]
        return snapshot.session.rows(f"FROM quads WHERE g = {g} ORDER BY ALL")


def test_each_loop_has_its_own_method(mixed):
    status = mixed.status()
    found = sorted((loop.rules[0].line, loop.method) for loop in status.loops)
    assert found == [(1, "parsimonious chase"), (2, "blocked tree"), (5, "blocked tree"), (8, "restricted chase")]
    assert status.method == "restricted chase"
    assert rows(mixed, "SELECT ?g ?x { GRAPH ?g { ?x :parent/:parent/:parent [ a :Smith ] } } ORDER BY ?x") == [
        ("tree", "bob"),
        ("other", "dee"),
    ]


@pytest.mark.parametrize(
    ("query", "options", "wanted"),
    [
        ("SELECT (COUNT(*) AS ?n) { GRAPH :hr { :hal :worksIn [ :in [] ] } }", {}, "2"),
        ("SELECT ?e { GRAPH :hr { ?e :worksIn ?d FILTER NOT EXISTS { ?d owl:sameAs [] } } }", {}, "hal"),
        ("SELECT DISTINCT ?e { GRAPH :hr { ?e (:worksIn|:in)+ :firm ; a :Emp } }", {}, "gus hal"),
        ("SELECT ?d { GRAPH :hr { :hal :worksIn ?d } }", {"answers": "chase"}, "_"),
        ("SELECT ?x { GRAPH :wed { ?x :spouse+ :eve } }", {}, "eve fay"),
    ],
)
def test_all_of_sparql_works_elsewhere(mixed, query, options, wanted):
    assert (column(mixed, query, **options), mixed.query(PREFIXES + query, **options).answers) == (
        wanted.split(),
        "complete",
    )


def test_listings_are_marked_only_where_a_loop_feeds_them(mixed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for graph in ("hr", "wed"):
            mixed.export(output := io.BytesIO(), graph=EX + graph, infer=True)
            assert b"_:" in output.getvalue()
    with pytest.warns(UserWarning, match="lower bound"):
        mixed.export(io.BytesIO(), graph=EX + "shy", infer=True)
    described = [mixed.query(f"{PREFIXES} DESCRIBE {x} FROM :hr FROM :shy").answers for x in (":hal", ":ann")]
    assert described == ["complete", "lower-bound"]


@pytest.mark.parametrize("mode", ["index", "sql"])
def test_a_write_runs_only_the_loop_that_it_reaches(mode, monkeypatch):
    system, ran = system_with(DATA, RULES), []
    for name in ("_complete", "_restrict"):
        method = getattr(keeper.LoopKeeper, name)
        monkeypatch.setattr(keeper.LoopKeeper, name, lambda self, loop, run=method: ran.append(loop) or run(self, loop))
    before = {graph: stamps(system, graph) for graph in ("shy", "other", "wed")}
    with chasing(mode):
        system.update(PREFIXES + "DELETE DATA { GRAPH :hr { :gus :worksIn :sales } }")
        system.update(PREFIXES + "INSERT DATA { GRAPH :hr { :ivy a :Emp } GRAPH :tree { :bob :age 7 } }")
        system.update(PREFIXES + "DELETE DATA { GRAPH :tree { :bob :age 7 } }")
        assert not ran
        system.update(PREFIXES + "DELETE DATA { GRAPH :tree { :bob a :Smith } }")
    assert len({loop.rules for loop in ran}) == 1
    assert {graph: stamps(system, graph) for graph in before} == before
    assert rows(system, "SELECT ?g ?x { GRAPH ?g { ?x a :Heir } }") == [("other", "dee")]
    assert not ask(system, "GRAPH :hr { :sales a :Dept }")


def test_a_blocked_tree_goes_on_from_what_it_knew(monkeypatch):
    from quadchase.chase.endless.on_index.tree import Tree

    system = system_with(":g { " + " ".join(f":p{n} a :Person, :Smith ." for n in range(60)) + " }", smiths("g"))
    looked_at, match = [], Tree._match
    monkeypatch.setattr(Tree, "_match", lambda self, bag, profile: looked_at.append(bag) or match(self, bag, profile))
    system.update(PREFIXES + "INSERT DATA { GRAPH :g { :new a :Person, :Smith } }")
    assert (0 < len(set(looked_at)) < 10, ask(system, "GRAPH :g { :new a :Heir }")) == (True, True)


def test_a_write_that_fails_teaches_a_tree_nothing():
    system = system_with(":g { :ann a :Person . :Heir owl:disjointWith :Poor }", smiths("g"), on_clash="reject")
    with pytest.raises(QuadchaseError):
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :ann a :Smith, :Poor } }")
    system.update(PREFIXES + "INSERT DATA { GRAPH :g { :bob a :Person, :Smith } }")
    assert column(system, "SELECT ?x { GRAPH :g { ?x a :Heir } }") == ["bob"]


def test_nodes_that_no_loop_builds_are_names_to_it():
    """They may be equal, or be classes, which no node of an endless loop may."""
    data = ":g { :head a owl:FunctionalProperty . :a a :House ; :head :ann . :b a :House . :ann a :Smith }"
    rules = rule("g", "?h :head [ a :Person ]", "?h a :House") + rule("g", "?h a []", "?h a :House") + smiths("g")
    system = system_with(data, rules)
    assert [(loop.method, len(loop.rules)) for loop in system.status().loops] == [("blocked tree", 1)]
    assert column(system, "SELECT DISTINCT ?h { GRAPH :g { ?h :head/:parent/:parent/:parent [ a :Smith ] } }") == ["a"]
    assert column(system, "SELECT ?h { GRAPH :g { ?h :head ?x FILTER NOT EXISTS { ?x a :Heir } } }") == ["b"]


def test_an_endless_loop_builds_on_one_that_has_ended():
    data = ":g { :spouse a owl:SymmetricProperty, owl:FunctionalProperty . :ann a :Married }"
    system = system_with(data, rule("g", "?x :spouse [ a :Married, :Person ]", "?x a :Married") + parents("g"))
    assert sorted(loop.method for loop in system.status().loops) == ["parsimonious chase", "restricted chase"]
    assert column(system, "SELECT DISTINCT ?x { GRAPH :g { ?x :spouse/:parent/:parent/:parent [] } }") == ["ann"]


def test_query_rules_invent_count_and_have_proofs_beside_a_loop():
    more = rule("hr", "?e :desk [ a :Desk ]", "?e a :Emp NOT { ?e :worksIn :sales }")
    more += rule("hr", ":firm :desks ?n", "{ SELECT (COUNT(?e) AS ?n) { ?e :desk [] } }")
    system = system_with(DATA, RULES + more)
    system.update(PREFIXES + "INSERT DATA { GRAPH :hr { :ivy a :Emp } }")
    (line,) = (line for line in closure(system) if "desks" in line)
    assert (
        column(system, "SELECT ?n { GRAPH :hr { :firm :desks ?n } }"),
        "asserted" in rules_in(system.explain(line)),
    ) == (["2"], True)


def test_owl_dl_decides_its_gap_beside_a_loop():
    axioms = (
        ":Pet rdfs:subClassOf [ owl:unionOf (:Cat :Dog) ] . :Cat rdfs:subClassOf :Furry . :Dog rdfs:subClassOf :Furry"
    )
    system = system_with(f":shy {{ :ann a :Person }} :pets {{ {axioms} . :rex a :Pet }}", parents("shy"))
    system.configure(EX + "pets", regime="owl-dl")
    result = system.query(PREFIXES + "SELECT ?x { GRAPH :pets { ?x a :Furry } }")
    assert (result.answers, len(list(result))) == ("complete", 1)


def test_a_store_keeps_its_loops(tmp_path):
    with system_with(DATA, RULES, store=tmp_path / "s") as system:
        before = system.status(), tables(system)
        system.backup(tmp_path / "copy")
    for name in ("s", "copy"):
        with QuadSystem(tmp_path / name) as system:
            assert (system.status(), tables(system)) == before
            system.update(PREFIXES + "INSERT DATA { GRAPH :tree { :cy a :Smith } GRAPH :wed { :ivy a :Married } }")
            system.update(PREFIXES + "DELETE DATA { GRAPH :other { :dee a :Smith } }")
            assert column(system, "SELECT ?x { GRAPH ?g { ?x a :Heir } }") == ["bob", "cy"]
            assert ask(system, "GRAPH :wed { :ivy :spouse [ :spouse :ivy ] }")


def test_a_loop_goes_with_its_rules():
    system = system_with(DATA, RULES)
    system.put_rules("main", PREFIXES + parents("shy"))
    assert closure(system) == closure(system_with(DATA, parents("shy")))
    system.delete_rules("main")
    assert (tables(system), system.status().loops) == (tables(system_with(DATA)), ())


def moved(model, prefix):
    def quads(some):
        return [(g.replace(":c", prefix), *triple) for g, *triple in some]

    def rules(some):
        return [(quads(head), quads(body)) for head, body in some]

    return endless.System(set(quads(model.data)), rules(model.bridges), rules(model.meanings))


def check_together(seed):
    """Systems that no one method serves, each with a finite rule whose nodes feed it."""
    rng = random.Random(seed)
    kinds = [(["shy"], ["jointly frontier-guarded"]), (["frontier-guarded"], ["ward+"]), (["guarded"], ["ward+"])]
    models = {
        prefix: moved(endless.system(rng, *kind), prefix)
        for prefix, kind in zip((":c", ":d", ":e"), kinds, strict=True)
    }
    for prefix, model in models.items():
        g = f"{prefix}1"
        head = [(g, "?x", rng.choice(endless.PROPERTIES), "_:f"), (g, "_:f", endless.TYPE, rng.choice(endless.CLASSES))]
        model.bridges.append((head, [(g, "?x", endless.TYPE, ":Seed")]))
        model.data.add((g, ":a", endless.TYPE, ":Seed"))
    data = set().union(*(model.data for model in models.values()))
    system = system_with(trig(data), rule_text([one for model in models.values() for one in model.bridges]))
    for step in range(4):
        prefix = rng.choice(sorted(models))
        model = models[prefix]
        if step % 2:
            old = rng.choice(sorted(quad for quad in model.data if quad[1] in endless.NAMES))
            system.update(f"{PREFIXES} DELETE DATA {{ {trig([old])} }}")
            model.data.remove(old)
        else:
            new = moved(endless.System(endless.facts(rng, 2), [], []), prefix).data
            system.update(f"{PREFIXES} INSERT DATA {{ {trig(new)} }}")
            model.data.update(new)
        for prefix, model in models.items():
            endless.compare(rng, [system], model, 2, prefix)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_loops_side_by_side(seed):
    check_together(seed)


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", SEEDS)
def test_random_loops_on_each_way_to_chase(seed, mode):
    with chasing(mode, seed):
        check_together(100 + seed)


def test_a_join_on_finite_nodes_changes_neither_the_method_of_a_loop_nor_a_label():
    """The labels are those of the first release, which gave all rules one method, here the blocked tree."""
    rules = """RULE { ?x :parent [ a :Person ] } WHERE { ?x a :Person }
               RULE { :club :holds [ a :Card ] } WHERE { :ann a :Person }
               RULE { ?c a :Held } WHERE { ?x :holds ?c . ?c a :Card }"""
    system = system_with(":ann a :Person .", rules)
    found = system.query(PREFIXES + "SELECT ?parent ?card { :ann :parent ?parent . ?card a :Held }", answers="chase")
    labels = ("qc_d422d5b12f974bdbfca4abc5adfa0351", "qc_27623f5ff513080d0d307e990062a016")
    assert (system.status().method, [tuple(map(str, row)) for row in found]) == ("parsimonious chase", [labels])
