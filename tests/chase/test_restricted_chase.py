"""The restricted chase with merging, the cut, and what a refusal says."""

import io

import pytest

from proof_checker import rules_in
from quadchase import QuadSystem
from rounds import chasing, tables
from support import EX, PREFIXES, ask, closure, column, refusal, system_with

pytestmark = pytest.mark.filterwarnings("ignore:this is a lower bound")
SPOUSES = ":spouse a owl:SymmetricProperty, owl:FunctionalProperty . :ann a :Married ; :spouse :bob . :cy a :Married . "
MARRIED = "RULE { ?x :spouse [ a :Married ] } WHERE { ?x a :Married }"
STAFF = ':boss a owl:TransitiveProperty . :ann a :Emp ; :boss :bob ; :name "Ann" . :bob a :Emp . '
BOSSES = "RULE { ?x :boss [ a :Emp ] }\n  WHERE { ?x a :Emp }  # Even the owner.\n"


def mark(system, query, **options):
    return system.query(PREFIXES + query, **options).answers


@pytest.mark.parametrize("mode", ["index", "sql"])
def test_writes_give_what_a_fresh_load_gives(mode):
    steps = [
        ("INSERT DATA { :cy :spouse :dee }", SPOUSES + ":cy :spouse :dee ."),
        ("DELETE DATA { :ann :spouse :bob }", SPOUSES.replace("; :spouse :bob", "") + ":cy :spouse :dee ."),
    ]
    system = system_with(SPOUSES, MARRIED)
    for update, data in steps:
        with chasing(mode):
            system.update(PREFIXES + update)
        assert tables(system) == tables(system_with(data, MARRIED))
    assert column(system, "SELECT ?x { ?x a :Married }") == ["ann", "cy", "dee"]
    assert all("asserted" in rules_in(system.explain(line)) for line in closure(system))


def test_the_method_follows_the_data():
    system = system_with(SPOUSES, MARRIED)
    assert (system.status().method, system.status().invented) == ("restricted chase", 2)
    system.update(PREFIXES + "DELETE DATA { :spouse a owl:FunctionalProperty }")
    assert system.status().method == "parsimonious chase"
    system.update(PREFIXES + "INSERT DATA { :spouse a owl:FunctionalProperty }")
    assert tables(system) == tables(system_with(SPOUSES, MARRIED))


@pytest.mark.parametrize("mode", ["index", "sql"])
def test_one_of_equal_triggers_fires(mode):
    with chasing(mode):
        system = system_with(SPOUSES + ":cy owl:sameAs :cyrus, :c .", MARRIED)
    assert system.status().invented == 2


def test_a_head_holds_by_imported_facts():
    data = f":onto {{ {SPOUSES} :bob a :Married . :cy :spouse :cy }} :g {{ :dee a :Married }}"
    rules = "RULE { GRAPH :g { ?x :spouse [ a :Married ] } } WHERE { GRAPH :g { ?x a :Married } }"
    system = system_with(data, rules, imports=[EX + "onto"])
    assert (system.status().method, system.status().invented) == ("restricted chase", 1)


def test_a_head_holds_for_an_alias():
    """All these firms are one, which is more names than are stored whole."""
    data = ":vat a owl:InverseFunctionalProperty . :owner a owl:FunctionalProperty . :acme :vat :v ; :owner :acme . "
    rules = "RULE { ?x :owner [ a :Firm ; :vat :v ] } WHERE { ?x a :Firm }"
    system = system_with(data + " ".join(f":f{n} a :Firm ." for n in range(20)), rules)
    assert (system.status().method, len(column(system, "SELECT ?x { ?x :owner :acme }"))) == ("restricted chase", 21)


def test_a_query_rule_counts_and_feeds_it():
    rules = MARRIED + " RULE { ?x a :Married } WHERE { ?x a :Guest NOT { GRAPH :no { ?x a :Single } } }"
    rules += " RULE { GRAPH :out { :all :size ?n } } WHERE { SELECT (COUNT(?x) AS ?n) { ?x a :Married } }"
    system = system_with(SPOUSES + ":dee a :Guest .", rules)
    for update, size in (
        ("", 4),
        ("INSERT DATA { GRAPH :no { :dee a :Single } }", 3),
        ("INSERT DATA { :cy :spouse :eve }", 4),
    ):
        system.update(PREFIXES + update)
        assert column(system, "SELECT ?n { GRAPH :out { :all :size ?n } }") == [str(size)]


def test_a_query_rule_on_its_cycle():
    rules = "RULE { ?x :spouse [ a :Partner ] } WHERE { ?x a :Married } "
    rules += "RULE { ?x a :Married } WHERE { ?x a :Partner NOT { GRAPH :no { ?x a :Single } } }"
    system = system_with(SPOUSES, rules)
    assert column(system, "SELECT ?x { ?x a :Married }") == ["ann", "bob", "cy"]
    system.update(PREFIXES + "INSERT DATA { :cy :spouse :dee }")
    assert closure(system) == closure(system_with(SPOUSES + ":cy :spouse :dee .", rules))


def test_a_greater_depth_lets_a_long_chase_end():
    steps = "".join(f":s{n} :next :s{n + 1} . " for n in range(20))
    data = f":sub a owl:TransitiveProperty . :a :at :s0 . {steps}"
    rules = "RULE { ?x :sub [ :at ?m ] } WHERE { ?x :at ?n . ?n :next ?m }"
    assert "at depth 16" in refusal(system_with, data, rules).detail
    system = system_with(data, rules, cut_depth=20)
    assert (system.status().method, ask(system, ":a :sub [ :at :s20 ]")) == ("restricted chase", True)


def test_a_chase_that_grows_fast_is_given_up_early():
    rules = "".join(f"RULE {{ ?x :boss [ a :Emp, :K{n} ] }} WHERE {{ ?x a :Emp }}" for n in range(12))
    assert "still growing fast" in refusal(system_with, STAFF, rules).detail


@pytest.fixture(scope="module")
def cut():
    data = STAFF + ":Emp rdfs:subClassOf :Payee . :club { :ann a :Member }"
    rules = BOSSES + "RULE { GRAPH :pay { ?x a :Paid } } WHERE { ?x a :Payee }"
    rules += (
        'RULE { GRAPH :mail { ?x :box ?b } } WHERE { GRAPH :pay { ?x a :Paid } BIND (CONCAT("box ", STR(?x)) AS ?b) }'
    )
    with system_with(data, rules, termination="cut", cut_depth=3) as system:
        yield system


def test_a_loop_is_cut_at_the_depth(cut):
    assert (cut.status().method, cut.status().invented, cut.status().cut_depth) == ("cut", 3, 3)
    result = cut.query(PREFIXES + "ASK { :bob :boss/:boss/:boss/:boss [] }")
    assert (result.boolean, result.answers, result.reason) == (
        False,
        "lower-bound",
        "a loop of the rules is cut at depth 3",
    )
    assert mark(cut, "ASK { :bob :boss/:boss/:boss [] }") == "complete"


@pytest.mark.parametrize(
    ("pattern", "wanted"),
    [
        (":ann :boss ?x", "lower-bound"),
        ("?x a :Payee", "lower-bound"),
        ("?x ?p :bob", "lower-bound"),
        ("?x :name* ?y", "lower-bound"),
        ("GRAPH :pay { ?x a :Paid }", "lower-bound"),
        ("GRAPH :mail { ?x :box ?b }", "lower-bound"),
        ("GRAPH ?g { ?x a :Paid }", "lower-bound"),
        ("GRAPH ?x { }", "lower-bound"),
        ("GRAPH qc:origins { [] qc:originRule ?x }", "lower-bound"),
        ("?x :name ?n", "complete"),
        ("?x a :Paid", "complete"),
        ("GRAPH :club { ?x ?p ?o }", "complete"),
        ("GRAPH ?g { ?x a :Member }", "complete"),
    ],
)
def test_what_a_cut_feeds_is_marked(cut, pattern, wanted):
    query = f"SELECT ?x {{ {pattern} }}"
    assert (mark(cut, query), mark(cut, query, infer=False)) == (wanted, "complete")


def test_what_a_lower_bound_could_make_wrong_is_refused(cut):
    actions = [
        (cut.query, "SELECT (COUNT(?x) AS ?n) { ?x a :Payee }"),
        (cut.query, "SELECT ?x { ?x :name ?n FILTER NOT EXISTS { ?x a :Payee } }"),
        (cut.update, "INSERT { ?x a :Seen } WHERE { ?x a :Payee }"),
        (lambda text: cut.put_rules("more", text), "RULE { ?x a :Free } WHERE { ?x :name ?n NOT { ?x a :Payee } }"),
    ]
    for action, text in actions:
        error = refusal(action, PREFIXES + text)
        assert (error.code, "cut at depth 3" in error.detail) == ("unsupported", True)


def test_listings_of_a_cut_warn(cut, recwarn):
    cut.export(io.BytesIO(), graph=EX + "club", infer=True)
    assert not recwarn
    with pytest.warns(UserWarning, match="cut at depth 3"):
        cut.export(io.BytesIO(), graph=EX + "mail", infer=True)


def test_an_equality_beyond_the_cut_could_change_its_whole_context():
    system = system_with(STAFF.replace("Transitive", "Functional"), BOSSES, termination="cut")
    assert mark(system, "SELECT ?x { ?x :name ?n }") == "lower-bound"


def test_a_clash_may_lie_beyond_the_cut(cut):
    assert cut.status().consistent is True
    system = system_with(STAFF + ":Emp owl:disjointWith :Robot . :club { :a a :B }", BOSSES, termination="cut")
    assert (system.status().consistent, [one.consistent for one in system.contexts()]) == (None, [None, True])


def test_a_cut_comes_and_goes_with_the_data_and_the_settings(tmp_path):
    with system_with(STAFF, BOSSES, store=tmp_path / "s", termination="cut") as system:
        assert system.status().invented == 5
    assert refusal(QuadSystem, tmp_path / "s", termination="auto").code == "unsafe"
    with QuadSystem(tmp_path / "s", cut_depth=2) as system:
        assert (system.status().invented, mark(system, "SELECT ?x { ?x a :Emp }")) == (2, "lower-bound")
        system.update(PREFIXES + "INSERT DATA { :bob :boss :bob }")
        assert (system.status().invented, mark(system, "SELECT ?x { ?x a :Emp }")) == (0, "complete")
        system.update(PREFIXES + "DELETE DATA { :bob :boss :bob }")
        assert (system.status().invented, mark(system, "SELECT ?x { ?x a :Emp }")) == (2, "lower-bound")


@pytest.mark.parametrize("depth", [0, -1, 1.5, "3", True])
def test_a_bad_depth_is_refused(depth):
    assert "cut-depth" in refusal(QuadSystem, cut_depth=depth).detail


def test_a_cut_in_one_context_leaves_the_others_complete():
    rules = "RULE { GRAPH ?g { ?x :boss [ a :Emp ] } } WHERE { GRAPH ?g { ?x a :Emp } }"
    data = ":g { :ann a :Emp . :boss a owl:FunctionalProperty } :h { :bob a :Emp ; :boss :bob } :i { :x :y :z }"
    system = system_with(data, rules, termination="cut")
    assert [mark(system, f"SELECT * {{ GRAPH :{g} {{ ?s ?p ?o }} }}") for g in "ghi"] == [
        "lower-bound",
        "complete",
        "complete",
    ]


def test_a_write_warns_when_a_loop_comes_to_be_cut():
    system = system_with(
        STAFF + ":bob :boss :bob . :Emp owl:disjointWith :Robot .", BOSSES, termination="cut", on_clash="reject"
    )
    first, second = (system.update(f"{PREFIXES} INSERT DATA {{ :{name} a :Emp }}").warnings for name in ("cy", "dee"))
    assert (first[0].startswith("the rule at line 1 of 'main' is cut at depth 5"), first[1:]) == (True, second)
    assert second == ["a clash may lie beyond the cut, so consistency is undecided"]
    fresh = system_with(
        STAFF + ":bob :boss :bob . :Emp owl:disjointWith :Robot . :cy a :Emp . :dee a :Emp .", BOSSES, termination="cut"
    )
    assert closure(system) == closure(fresh)


def test_a_graph_beyond_the_cut_is_not_denied():
    rules = BOSSES + "RULE { GRAPH :far { ?x a :Low } } WHERE { ?x :boss/:boss/:boss/:boss [] }"
    system = system_with(STAFF, rules, termination="cut", cut_depth=1)
    assert "cut at depth 1" in refusal(system.export, io.BytesIO(), graph=EX + "far", infer=True).hint
    with pytest.warns(UserWarning, match="more graphs"):
        list(system.dataset.graphs())


def test_a_query_rule_that_loops_is_cut():
    rules = "RULE { ?x :boss [ a :Emp ] } WHERE { ?x a :Emp NOT { ?x a :Owner } }"
    error = refusal(system_with, ":ann a :Emp .", rules)
    assert ("also negates" in error.detail, "--termination cut" in error.hint) == (True, True)
    system = system_with(":ann a :Emp . :bob a :Emp, :Owner .", rules, termination="cut", cut_depth=3)
    assert (system.status().method, system.status().invented, mark(system, "SELECT ?x { ?x a :Emp }")) == (
        "cut",
        3,
        "lower-bound",
    )
    assert mark(system, "SELECT ?x { ?x a :Owner }") == "complete"
    system.update(PREFIXES + "INSERT DATA { :ann a :Owner }")
    assert (system.status().invented, mark(system, "SELECT ?x { ?x a :Emp }")) == (0, "complete")
    system.update(PREFIXES + "DELETE DATA { :bob a :Owner }")
    assert (system.status().invented, mark(system, "SELECT ?x { ?x a :Emp }")) == (3, "lower-bound")


def test_a_loop_that_a_query_rule_cannot_read_is_restricted_or_cut():
    rules = BOSSES + "RULE { GRAPH :out { ?x :above ?y } } WHERE { ?y :boss+ ?x }"
    assert "BOUND(?x) && BOUND(?y)" in refusal(system_with, ":ann a :Emp .", rules).hint
    system = system_with(":ann a :Emp ; :boss :bob . :bob a :Emp ; :boss :bob .", rules, termination="cut")
    query = "SELECT ?y { GRAPH :out { :bob :above ?y } }"
    assert (system.status().method, column(system, query), mark(system, query)) == (
        "restricted chase",
        ["ann", "bob"],
        "complete",
    )
    system.update(PREFIXES + "DELETE DATA { :bob :boss :bob }")
    assert (system.status().method, column(system, query), mark(system, query)) == ("cut", ["ann"], "lower-bound")


def test_loops_that_feed_each_other_through_query_rules_stop():
    rules = "".join(
        f"RULE {{ ?x :{p} [ a :{one} ] }} WHERE {{ ?x a :{one} }} RULE {{ ?x a :{other} }} WHERE {{ ?x :{p}+ ?y }}\n"
        for p, one, other in (("p", "A", "B"), ("q", "B", "A"))
    )
    assert refusal(system_with, ":ann a :A .", rules).code in ("unsafe", "unsupported")
    system = system_with(":ann a :A .", rules, termination="cut", cut_depth=3)
    assert (system.status().method, ask(system, ":ann :p/:q [ a :B ]")) == ("cut", True)


def test_a_query_rule_asks_whether_a_name_has_a_node():
    rules = BOSSES + "RULE { ?y a :Emp } WHERE { ?x :next ?y FILTER EXISTS { ?x :boss [] } }"
    system = system_with(":ann a :Emp ; :next :b . :b :next :c .", rules)
    assert (system.status().method, column(system, "SELECT ?x { ?x a :Emp }")) == (
        "parsimonious chase",
        ["ann", "b", "c"],
    )


@pytest.mark.parametrize("head", ["?x a ?y", "?x ?y :v"])
def test_a_filter_keeps_nodes_from_being_classes_and_properties(head):
    rules = BOSSES + f"RULE {{ {head} }} WHERE {{ ?x :boss ?y FILTER (BOUND(?x) && BOUND(?y)) }}"
    assert system_with(":ann a :Emp ; :boss :bob .", rules).status().method == "parsimonious chase"


def test_a_refusal_names_all_that_stands_in_the_way():
    data = ":f a owl:FunctionalProperty ; rdfs:subPropertyOf :up . :up a owl:TransitiveProperty . :ann a :P ."
    rules = "RULE { ?x :f [ a :P ] } WHERE { ?x a :P }\nRULE { ?y :m [ a :P ] } WHERE { ?y a :P }"
    error = refusal(system_with, data, rules)
    assert all(words in error.detail for words in (":f is functional", ":up is transitive"))
    assert all(words in error.hint for words in ("(?x)) to the rule at line 1", "(?y)) to the rule at line 2"))


def test_a_refusal_of_new_data_says_that_data_can_mend_it():
    system = system_with(STAFF + ":bob :boss :bob .", BOSSES)
    error = refusal(system.update, PREFIXES + "INSERT DATA { :cy a :Emp }")
    assert ("from :cy rdf:type :Emp" in error.detail, error.hint.startswith("state in the same write")) == (True, True)


def test_a_refusal_speaks_of_what_the_user_wrote():
    error = refusal(system_with, STAFF.replace("Transitive", "Functional"), "\n" + BOSSES)
    assert "the rule at line 2 of 'main' invents _:node2" in error.detail
    assert "  RULE { ?x :boss [ a :Emp ] } WHERE { ?x a :Emp }\n" in error.detail
    assert 'the axiom ":boss is functional" in the default graph' in error.detail
    assert not any(word in error.detail + error.hint for word in ("rdfp", "qc_", "bridge:", "?u"))
    assert [(step["rule_set"], step["line"]) for step in error.extra["chain"]] == [("main", 2)] * 2


@pytest.mark.parametrize(
    ("rule", "mend"),
    [
        ("RULE { ?kid :gran ?old } WHERE { ?kid :boss ?y . ?y :boss ?old %s}", "FILTER (BOUND(?kid))"),
        (
            "RULE { ?a :p ?b . ?b :p ?c } WHERE { ?a a :Emp . ?b a :Emp . ?c a :Emp %s}",
            "FILTER (BOUND(?a) && BOUND(?b))",
        ),
    ],
)
def test_the_mend_that_is_offered_mends(rule, mend):
    data = ":ann a :Emp ."
    assert f"add {mend} to the rule at line 3 of 'main'" in refusal(system_with, data, BOSSES + rule % "").hint
    assert system_with(data, BOSSES + rule % mend).status().loops
