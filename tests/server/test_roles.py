"""Roles: what they may write, and what proofs, refusals, marks and prefixes tell them."""

import json

import pytest

from quadchase import QuadchaseError
from quadchase.logic.rights import GraphSet, Role
from quadchase.system.roles.gate import gated
from roles import ADMINISTRATOR, served
from support import EX, PREFIXES, exported, system_with

DATA = """
:lab { :tom a :Cat } :public { :Cat rdfs:subClassOf :Pet } :vault { :tom :classified :yes } :tom :loose true .
"""
ROLES = {"lab": (":lab :public :new*", ":lab :new*"), "anonymous": (":public", "")}
ALL = "SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }"


@pytest.fixture
def system():
    with system_with(DATA) as system:
        yield system


@pytest.fixture
def caller(system, tmp_path):
    with served(system, tmp_path, **ROLES) as caller:
        yield caller


def tells_nothing(response):
    text = response.text + str(response.headers)
    return not any(word in text for word in ("vault", "classified", "RULE", "WHERE"))


def test_who_sees_what(caller):
    assert [caller(token).column(ALL) for token in (None, "lab", ADMINISTRATOR)] == [
        ["public"],
        ["lab", "public"],
        ["lab", "public", "vault"],
    ]
    assert caller("wrong").query(ALL).status_code == 401
    assert caller(None)("GET", "/status", auth=("anyone", "lab")).json()["role"] == "lab"
    status = caller(None).get("/status").json()
    assert (status["role"], status["read_only"], status["class"], status["contexts"]) == (
        "anonymous",
        True,
        "hidden",
        1,
    )
    assert caller("lab").query(ALL, plan="true").json()["steps"] == []


def test_a_method_is_closed_until_it_is_opened():
    @gated
    class View:
        role = Role("lab", GraphSet(["*"]), GraphSet(["*"]))

        def new(self):
            return "all quads"

    with pytest.raises(QuadchaseError, match="only the administrator"):
        View.new(View())
    View.role = None
    assert View().new() == "all quads"


@pytest.mark.parametrize(
    "update",
    [
        "INSERT DATA { GRAPH :lab { :a :b :c } GRAPH @ { :a :b :c } }",
        "DELETE DATA { GRAPH @ { :no :such :quad } }",
        "INSERT { GRAPH @ { ?s ?p 1 } } WHERE { ?s :none ?o }",
        "INSERT { GRAPH ?g { :a :b :c } } WHERE { VALUES ?g { :lab @ } }",
        "DELETE { GRAPH ?g { :no :such :quad } } WHERE { VALUES ?g { @ } }",
        "DELETE { GRAPH ?g { :tom :classified :yes } } WHERE { BIND (IRI(STR(@)) AS ?g) }",
        "WITH @ DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
        "CREATE SILENT GRAPH @",
        "DROP SILENT GRAPH @",
        "CLEAR GRAPH @",
        "COPY :lab TO @",
        "MOVE SILENT @ TO :lab",
    ],
)
def test_a_write_beyond_its_contexts_is_refused_whole(system, caller, sql_or_usual, update):
    before = exported(system)
    for graph in ("public", "vault", "nowhere"):
        response = caller("lab").update(update.replace("@", f":{graph}"))
        assert response.status_code == 403 and f"may not write to <{EX}{graph}>" in response.json()["detail"]
    assert exported(system) == before


def test_the_other_ways_to_write(system, caller):
    lab, before = caller("lab"), exported(system)
    for response in (
        lab.send("POST", ":lab { :a :b :c } :a :b :c ."),
        lab.send("PUT", ":a :b :c .", graph=EX + "vault"),
        lab.send("PUT", ":lab { :a :b :c }"),
        lab("DELETE", "/store"),
        lab("DELETE", "/store", params={"graph": EX + "nowhere"}),
        lab("DELETE", "/store", params={"graph": EX + "vault"}, headers={"If-Match": "*"}),
        lab.update("DROP ALL"),
        lab("PUT", "/rules/main", content=""),
        lab("DELETE", "/rules/none"),
        lab("PATCH", "/contexts", params={"graph": EX + "lab"}, json={"imports": [EX + "vault"]}),
        lab("PUT", "/prefixes", json={"prefixes": {}}),
        caller(None).update("INSERT DATA { GRAPH :public { :a :b :c } }"),
    ):
        assert response.status_code == 403 and "classified" not in response.text
    assert exported(system) == before


def test_copying_from_what_it_cannot_read(caller):
    lab = caller("lab")
    assert [lab.update(f"COPY :{name} TO :new").status_code for name in ("vault", "nowhere", "public")] == [
        404,
        404,
        200,
    ]
    assert lab.update("ADD DEFAULT TO :new").json()["added"] == 0
    assert lab.update("INSERT { GRAPH :new { ?s ?p ?o } } USING :vault WHERE { ?s ?p ?o }").json()["added"] == 0


@pytest.mark.parametrize("way", ["DROP ALL", "CLEAR ALL", "DELETE", "PUT"])
def test_all_means_all_that_it_sees(system, tmp_path, way):
    system.update(PREFIXES + "CREATE GRAPH :empty")
    with served(system, tmp_path, own=(":lab", ":lab")) as caller:
        own = caller("own")
        tag = {"If-Match": own.get("/store").headers["ETag"]}
        system.update(PREFIXES + "INSERT DATA { GRAPH :vault { :a :b :c } }")
        done = own.update(way) if " " in way else own(way, "/store", tag, content="")
        assert done.is_success and own.column(ALL) == []
        assert {"empty", "public", "vault"} <= set(caller(ADMINISTRATOR).column("SELECT ?g { GRAPH ?g { } }"))
        assert "loose" in exported(system)


def test_a_proof_hides_its_steps_elsewhere(system, caller):
    system.configure(EX + "lab", imports=[EX + "public"])
    body = "GRAPH :lab { ?x a :Pet } GRAPH :vault { ?x :classified ?y } FILTER NOT EXISTS { GRAPH :vault { ?x :no 1 } }"
    system.put_rules("main", PREFIXES + f"RULE {{ GRAPH :new {{ ?x :safe true }} }} WHERE {{ {body} }}")
    quad = f'<{EX}tom> <{EX}safe> "true"^^<http://www.w3.org/2001/XMLSchema#boolean> <{EX}new> .'
    response = caller("lab").get("/explain", quad=quad)
    shown, hidden = response.json()["premises"]
    assert tells_nothing(response) and (hidden["rule"], hidden["premises"]) == ("hidden", [])
    assert "subClassOf" in json.dumps(shown)
    assert not tells_nothing(caller(ADMINISTRATOR).get("/explain", quad=quad))
    there, absent = (
        caller("lab").get("/explain", quad=f"<{EX}tom> <{EX}classified> <{EX}{o}> <{EX}vault> .")
        for o in ("yes", "not")
    )
    assert there.status_code == 404 and there.text.replace("yes", "not") == absent.text


CLASHING = "RULE { GRAPH :vault { ?x a :Dog, :Cat . :Cat owl:disjointWith :Dog } } WHERE { GRAPH :lab { ?x a :Dog } }"


def test_clashes_elsewhere(system, caller):
    system.put_rules("main", PREFIXES + CLASHING)
    lab = caller("lab")
    report = lab.update("INSERT DATA { GRAPH :lab { :rex a :Dog } }")
    assert (report.json()["clashes"], report.json()["inferred"]) == ([], 0) and tells_nothing(report)
    assert [who.get("/status").json()["consistent"] for who in (lab, caller(ADMINISTRATOR))] == [True, False]
    assert lab.get("/explain", clash=EX + "vault").status_code == 404
    own = lab.update("INSERT DATA { GRAPH :lab { :tom a :Fish . :Cat owl:disjointWith :Fish } }").json()["clashes"]
    assert [clash["graph"] for clash in own] == [EX + "lab"]
    assert lab.get("/explain", clash=EX + "lab").status_code == 200


@pytest.mark.parametrize(
    ("rules", "options", "code"),
    [
        (CLASHING, {"on_clash": "reject"}, "inconsistent"),
        (
            "RULE { GRAPH :vault { ?x :classified [] } } WHERE { GRAPH :lab { ?x a :Dog } } "
            "RULE { GRAPH :vault { ?y :classified [] } } WHERE { GRAPH :vault { ?x :classified ?y } }",
            {"termination": "safe"},
            "unsafe",
        ),
        (
            "RULE { GRAPH :lab { ?x a :Dog } } WHERE { GRAPH :vault { ?x :classified ?y } "
            "FILTER NOT EXISTS { GRAPH :lab { ?x a :Hound } } }",
            {},
            "unstratified",
        ),
    ],
)
def test_a_refusal_hides_its_steps_elsewhere(tmp_path, rules, options, code):
    update = "INSERT DATA { GRAPH :lab { :rex a :Dog . :Dog rdfs:subClassOf :Hound } }"
    with system_with("", rules, **options) as system, served(system, tmp_path, **ROLES) as caller:
        if code == "unstratified":
            system.load_data(PREFIXES + DATA, "trig")
        refused, whole = caller("lab").update(update), caller(ADMINISTRATOR).update(update)
    assert refused.json()["code"] == whole.json()["code"] == code
    assert tells_nothing(refused) and "hidden" in refused.text and "hidden" not in whole.text


@pytest.mark.parametrize("options", [{}, {"termination": "cut"}], ids=["endless", "cut"])
def test_a_loop_marks_only_the_answers_that_it_feeds(tmp_path, options):
    data = DATA + ":vault { :tom a :Person }" + ":vault { :parent a owl:TransitiveProperty }" * bool(options)
    rules = "RULE { GRAPH :vault { ?x :parent [ a :Person ] } } WHERE { GRAPH :vault { ?x a :Person } }"
    with system_with(data, rules, **options) as system, served(system, tmp_path, **ROLES, v=(":vault", "")) as caller:
        for token, mark in (("lab", "complete"), ("v", "lower-bound")):
            for response in (
                caller(token).query("CONSTRUCT { ?s ?p ?o } { GRAPH ?g { ?s ?p ?o } }"),
                caller(token).get("/store", infer="true"),
            ):
                assert response.headers["Quadchase-Answers"] == mark
        deep = "SELECT DISTINCT ?x { GRAPH ?g { ?x :parent/:parent/:parent/:parent [] } }"
        assert (caller("lab").column(deep), caller("v").column(deep)) == ([], ["tom"])


def test_owl_dl_proves_nothing_from_a_hidden_context(tmp_path):
    either = ":tom a [ owl:unionOf (:Cat :Dog) ] . :Cat rdfs:subClassOf :Pet ."
    data = f":lab {{ {either} }} :vault {{ {either} :Dog rdfs:subClassOf :Pet }}"
    with system_with(data, regime="owl-dl") as system, served(system, tmp_path, **ROLES, v=(":vault", "")) as caller:
        for query in (
            "SELECT DISTINCT ?x { GRAPH ?g { ?x a :Pet } }",
            "SELECT ?x { ?x a :Pet }",
            "SELECT ?x { { GRAPH :vault { ?x a :Pet } } UNION { GRAPH :lab { ?x a :Pet } } }",
            "SELECT ?x FROM :lab FROM :vault { ?x a :Pet }",
            "SELECT ?x { GRAPH ?g { ?x rdfs:subClassOf :Pet FILTER (?x = :Dog) } }",
        ):
            found = [caller(token).column(query, **{"union-default-graph": "true"}) for token in ("lab", "v")]
            assert found == [[], ["Dog" if ":Dog" in query else "tom"]], query
        assert tells_nothing(caller("lab").get("/about", term=f"<{EX}tom>"))


def test_owl_imports_is_no_way_in(tmp_path):
    data = DATA + ":vault { :secrets a owl:Ontology } :vault { :secrets owl:imports :schema }"
    with system_with(data, follow_imports=True) as system, served(system, tmp_path, **ROLES) as caller:
        lab = caller("lab")
        for name in ("vault", "secrets", "later"):
            response = lab.update(f"INSERT DATA {{ GRAPH :lab {{ :lab owl:imports :{name} }} }}")
            assert response.status_code == 403 and "only an ontology that it can read" in response.text
        assert lab.update("INSERT DATA { GRAPH :lab { :schema a owl:Ontology } }").status_code == 403
        assert lab.update("INSERT DATA { GRAPH :lab { :lab owl:imports :public } }").status_code == 200
        assert lab.column("SELECT ?x { GRAPH :lab { ?x a :Pet } }") == ["tom"]


def test_prefixes_of_hidden_contexts(system, caller):
    system.put_prefixes({"ex": EX, "vault": "http://vault.example/"})
    system.update(PREFIXES + "INSERT DATA { GRAPH :vault { <http://vault.example/a> :b :c } }")
    lab = caller("lab")
    lab("POST", "/store", content=f"@prefix own: <{EX}> . own:a own:b 1 .", params={"graph": EX + "lab"})
    assert lab.get("/prefixes").json() == {"prefixes": {"ex": EX}} and "own" not in system.prefixes()
    assert "vault.example" not in lab.query("ASK { vault:a ?p ?o }").json()["hint"]
    turtle = lab.query("CONSTRUCT { :a :b <http://vault.example/a> } { }").text
    assert "vault:" not in turtle and "ex:tom" in lab.get("/store", graph=EX + "lab").text
