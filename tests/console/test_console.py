"""The console, in real Chromium."""

import csv
import json
import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from dl_systems import STAFF, THREE_KINDS, THREE_KINDS_QUERY
from long_queries import ENDLESS, NODES, wait_for_running
from quadchase.server.console import FOLDER
from roles import access_text
from support import EX, PREFIXES, ROOT

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
IN_CI = bool(os.environ.get("CI"))
pytestmark = pytest.mark.skipif(not (CHROMIUM or IN_CI), reason="the console's tests need Chromium on the PATH")
needs_bundle = pytest.mark.skipif(not ((FOLDER / "bundle.js").exists() or IN_CI), reason="the editor was not bundled")
FAULT = re.compile("Content Security Policy|NaN")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, request):
    """A page that must raise no error, break no policy, and ask no other host for anything."""
    page, faults = browser.new_page(locale=getattr(request, "param", "en-GB")), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: FAULT.search(message.text) and faults.append(message.text))
    page.on(
        "request", lambda request: re.match(r"(blob:)?http://127\.0\.0\.1:", request.url) or faults.append(request.url)
    )
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def example(server):
    files = [("file", (path.name, path.read_bytes())) for path in (ROOT / "contexts").iterdir()]
    server.http.post("/store", files=files).raise_for_status()
    server.http.put("/rules/bathing", content=(ROOT / "rules/bathing.rules").read_bytes()).raise_for_status()
    return server


def visit(page, server, view="query"):
    page.goto(f"{server.url}/#{view}")
    expect(page.locator("#summary")).to_contain_text("context")
    if view in ("query", "rules"):
        expect(editor(page)).not_to_be_empty()


def editor(page):
    return page.locator("section:not([hidden]) .editor").get_by_role("textbox")


def clear(page):
    """Typing over a selection makes Chromium try inline styles of its own, which the policy blocks and logs."""
    editor(page).press("Control+a")
    editor(page).press("Backspace")


def run(page, text):
    clear(page)
    page.keyboard.insert_text(PREFIXES + text)
    editor(page).press("Control+Enter")


def button(page, name):
    return page.get_by_role("button", name=name, exact=isinstance(name, str))


def column(page, number=1):
    return page.locator(f"#results td:nth-child({number})")


def fits(page, selector):
    """Whether neither the page nor the element scrolls sideways."""
    script = "element => [element, document.documentElement].every(one => one.scrollWidth <= one.clientWidth + 1)"
    return page.locator(selector).evaluate(script)


def inspect(page, name):
    run(page, f"SELECT ?x {{ VALUES ?x {{ {name} }} }}")
    page.locator("#results").get_by_title(EX + name[1:]).click()


def answer_with_bounds(page):
    def as_lower_bound(route):
        response = route.fetch()
        route.fulfill(response=response, headers=response.headers | {"quadchase-answers": "lower-bound"})

    page.route("**/sparql", as_lower_bound)


def test_examples_switches_history_and_links(page, example):
    visit(page, example)
    page.get_by_label("Examples").select_option("Which causes are known by name?")
    button(page, re.compile("Run")).click()
    expect(page.locator("#results td")).to_have_text(["East Beach", ":stormDrain"])
    expect(page.locator("#query-status")).to_contain_text(re.compile(r"1 row.*complete · \d+ ms"))
    page.get_by_label("Answers").select_option("chase")
    editor(page).press("Control+Enter")
    expect(page.locator("#results .invented")).to_have_count(2)
    link = page.url
    page.get_by_label("Inference").uncheck()
    run(page, "ASK { GRAPH :council { :millPond a :Polluted } }")
    expect(page.locator("#query-status strong")).to_have_text("false")
    page.get_by_label("History").select_option(index=2)
    expect(editor(page)).to_contain_text("?cause")
    page.goto("about:blank")
    page.goto(link)
    expect(editor(page)).to_contain_text("?cause")
    expect(page.get_by_label("Answers")).to_have_value("chase")
    expect(page.get_by_label("Inference")).to_be_checked()


def test_the_union_follows_the_server(page, serve):
    visit(page, serve("--union-default-graph"))
    expect(page.get_by_label("Union of contexts")).to_be_checked()
    run(page, "ASK { :millPond a :Polluted }")
    expect(page.locator("#query-status strong")).to_have_text("true")


@needs_bundle
def test_highlighting_completion_and_errors(page, example):
    visit(page, example)
    expect(page.locator("#query-editor .tok-keyword").first).to_have_text("PREFIX")
    clear(page)
    for typed, offered in (
        ("SELECT ?x { GRAPH :la", ":lab"),
        (" { ?x a :Alg", ":AlgalBloom"),
        (" ; :flo", ":flowsInto"),
    ):
        page.keyboard.type(typed)
        page.get_by_role("option", name=offered).click()
    expect(editor(page)).to_have_text(f"PREFIX : <{EX}>SELECT ?x {{ GRAPH :lab {{ ?x a :AlgalBloom ; :flowsInto")
    clear(page)
    page.keyboard.type("PREFIX ow")
    page.get_by_role("option", name="owl: <http://www.w3.org/2002/07/owl#>").click()
    run(page, 'SELECT * {\n ?s ?p "\U0001f600" , oops:here }')
    expect(page.locator(".cm-lintRange-error")).to_have_text("oops:here")
    expect(page.locator("#query-status")).to_contain_text("Hint: declare it first")


def test_without_the_bundle(page, example):
    page.route("**/bundle.js", lambda route: route.fulfill(status=404))
    visit(page, example)
    run(page, "SELECT ?x { GRAPH :lab { ?x a :AlgalBloom } }")
    expect(page.locator("#results td")).to_have_text(["Mill Pond"])
    run(page, "SELECT oops")
    expect(page.locator("#query-status")).to_contain_text("Line 1")
    assert (
        page.locator("#query-editor textarea").evaluate(
            "area => area.value.slice(area.selectionStart, area.selectionEnd)"
        )
        == "oops"
    )
    page.get_by_role("link", name="Contexts").click()
    expect(page.locator("#map g.arrow")).to_have_count(7)


def test_hints_bounds_and_updates(page, example):
    visit(page, example)
    run(page, "SELECT * { ?x a :Polluted }")
    expect(page.locator("#query-status")).to_contain_text("GRAPH ?g")
    run(page, "# a comment\nINSERT DATA { :x a :Polluted }")
    expect(page.locator("#query-status")).to_contain_text("1 added")
    answer_with_bounds(page)
    run(page, "CONSTRUCT WHERE { ?x a :Polluted }")
    expect(page.locator("#results td")).to_have_text([":x", "rdf:type", ":Polluted"])
    expect(page.locator("#query-status .warning")).to_contain_text("Lower bound")


def test_large_results_are_paged_and_a_query_can_be_cancelled(page, server):
    server.load(NODES)
    visit(page, server)
    run(page, "SELECT ?a ?c { ?a :p ?b . ?c :p ?d } LIMIT 100000")
    button(page, "Last").click()
    expect(page.locator("#results")).to_contain_text("99,901–100,000 of 100,000")
    expect(page.locator("#results tbody tr")).to_have_count(100)
    run(page, ENDLESS)
    wait_for_running(server, 1)
    button(page, "Cancel").click()
    expect(page.locator("#query-status")).to_have_text("Cancelled.")
    wait_for_running(server, 0)


def test_markup_and_formulas_stay_text(page, server):
    values = ["<img src=x onerror=alert(1)>", "=1+1", "@SUM(A1)", "-2+3", '\t"x"']
    literals = ", ".join(f"'''{value}'''" for value in values)
    server.load(f"<javascript:alert(1)> {{ <javascript:alert(2)> :p {literals}, -5 }}").raise_for_status()
    policy = server.http.get("/").headers["content-security-policy"]
    assert ("default-src 'none'; script-src 'self';" in policy, "unsafe" in policy) == (True, False)
    visit(page, server)
    run(page, "SELECT ?o ?s { GRAPH ?g { ?s ?p ?o } }")
    with page.expect_download() as download:
        button(page, "Download CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        assert {row["o"] for row in csv.DictReader(file)} == {values[0], "-5", *("'" + value for value in values[1:])}
    button(page, "<javascript:alert(2)>").first.click()
    expect(page.locator("#inspected")).to_contain_text(values[0])
    page.keyboard.press("Escape")
    page.get_by_role("link", name="Contexts").click()
    expect(page.locator("#map .name")).to_have_text("<javascript:alert(1)>")
    expect(page.locator("main img, dialog img, [href^=javascript]")).to_have_count(0)


def test_from_a_term_to_its_proof_by_keyboard(page, example):
    def tab_to(locator):
        expect(locator).to_be_visible()
        for _ in range(80):
            page.keyboard.press("Tab")
            if locator.evaluate("element => element === document.activeElement"):
                return page.keyboard.press("Enter")
        return pytest.fail("out of the keyboard's reach")

    visit(page, example)
    tab_to(button(page, re.compile("Run")))
    tab_to(button(page, "Mill Pond").first)
    expect(page.locator(".said h3")).to_have_count(4)
    council = page.locator(".said", has=page.get_by_role("heading", name=":council"))
    expect(page.locator(".said", has=page.get_by_role("heading", name=":forum")).locator(".badge")).to_have_text(
        ["asserted", "inferred: why?"]
    )
    tab_to(council.get_by_role("button", name="invented: why?"))
    expect(page.locator(".step > .badge")).to_have_text(
        ["by :pollution-has-a-cause", "by :believe-trusted-sources", "asserted", "by rdfs9", "asserted", "asserted"]
    )
    colours = page.locator(".step").evaluate_all("steps => steps.map(step => getComputedStyle(step).borderLeftColor)")
    assert [colours.index(colour) for colour in colours] == [0, 0, 2, 3, 3, 3]
    tab_to(button(page, "Back"))
    expect(page.locator("#inspector-title")).to_have_text("Mill Pond")


def test_contexts(page, example):
    visit(page, example, "contexts")
    expect(page.locator("#map .arrow.existential text")).to_have_text("∃ :pollution-has-a-cause")
    page.locator("#map").get_by_role("button", name=":forum").press("Enter")
    page.get_by_role("textbox", name="Imports").fill(EX + "lab")
    button(page, "Apply").click()
    expect(page.locator("#map .clashing .name")).to_have_text(":forum")
    expect(page.locator("#map g.arrow.import")).to_have_count(1)
    assert not re.search("NaN|undefined", page.locator("#map").inner_html())
    button(page, "Why?").first.click()
    expect(page.locator(".step").first).to_contain_text("by disjointWith")
    button(page, "Close").click()
    page.get_by_label("Regime").select_option("rdfs")
    button(page, "Apply").click()
    expect(page.locator("#map .clashing")).to_have_count(0)


def test_ten_thousand_contexts(page, server):
    server.http.post("/store", content="".join(f"<a:s> <a:p> <a:o> <{EX}c{number}> .\n" for number in range(10_000)))
    visit(page, server, "contexts")
    expect(page.locator("#map")).to_contain_text("Showing 40 of 10,000 contexts")
    expect(page.locator("#context-list tbody tr")).to_have_count(50)
    page.get_by_label("Filter contexts").fill("c9876")
    expect(page.locator("#map .name")).to_have_text(f"<{EX}c9876>")


def test_strata(page, example):
    visit(page, example, "rules")
    expect(page.locator("#rules-map .negative text")).to_have_text("¬ :open-unless-at-risk · 2")
    page.locator("#rules-classes summary", has_text="2 strata").click()
    expect(page.locator("#rules-classes .strata")).to_contain_text("negates GRAPH :council { ?water :atRiskFrom")
    page.get_by_label("Rule set").select_option("")
    expect(editor(page)).to_contain_text(":name")
    run(page, "RULE { GRAPH :council { ?x :atRiskFrom :crowds } } WHERE { GRAPH :council { ?x a :OpenForBathing } }")
    expect(page.locator("#rules-status ol li")).to_have_count(3)
    expect(page.locator("#rules-status")).to_contain_text("would feed what it negates")


def test_rules(page, example):
    visit(page, example, "rules")
    expect(editor(page)).to_contain_text("believe-trusted-sources")
    page.get_by_label("Rule set").select_option("")
    expect(editor(page)).to_contain_text(":name")
    run(page, "RULE :back { GRAPH :lab { ?x a :Polluted } } WHERE { GRAPH :council { ?x a :Discharge } }")
    expect(page.locator("#rules-status ol li")).to_have_count(2)
    expect(page.locator("#rules-status ul")).to_contain_text('the axiom ":pollutedBy is functional" in :council')
    expect(page.locator("#rules-map .unsafe text")).to_have_text("1, 2: :pollution-has-a-cause")
    run(page, "RULE { GRAPH :sign { ?x a :Closed } } WHERE { GRAPH :council { ?x a :Polluted } }")
    expect(page.locator("#rules-status")).to_contain_text("not saved yet: 1 rule, 2 inferred")
    page.locator("#rules-status summary", has_text="Class safe, by the chase").click()
    expect(page.locator("#rules-status li", has_text="context-acyclic: no")).to_be_visible()
    assert example.http.get("/rules/main").status_code == 404
    button(page, "Save").click()
    expect(page.locator("#rules-map .name", has_text=":sign")).to_be_visible()
    assert ":Closed" in example.http.get("/rules/main").text
    page.on("dialog", lambda dialog: dialog.accept())
    button(page, "Delete this set").click()
    expect(page.locator("#rules-status")).to_have_text("Deleted.")


def test_load_asks_for_the_token(page, serve):
    server = serve("--empty", "--token", "sécret")
    visit(page, server, "load")
    page.get_by_label("Into the context").fill(EX + "g")
    good = {
        "name": "pets.ttl",
        "mimeType": "text/plain",
        "buffer": (PREFIXES + ":C owl:unionOf () . :a a :C .").encode(),
    }
    page.locator("#files").set_input_files(good)
    for token in ("wrong", "sécret"):
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
    expect(page.locator("#uploads")).to_contain_text("2 quads read, 2 added")
    expect(page.locator("#uploads .warning")).to_contain_text("owl:unionOf")
    files = page.evaluate_handle(
        """() => { const files = new DataTransfer();
                   files.items.add(new File(["<a:a> <a:b> <a:c> .\\n<a:a> oops\\n"], "bad.nt")); return files; }"""
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": files})
    expect(page.locator("#uploads .error")).to_contain_text("Line 2, column 7")
    assert server.http.get("/status").json()["asserted"] == 2


def test_certain_undecided_and_possible_rows_stand_apart(page, server):
    server.http.patch("/contexts", params={"default": ""}, json={"regime": "owl-dl"}).raise_for_status()
    server.load(THREE_KINDS).raise_for_status()
    visit(page, server)
    page.locator("#answers").select_option("possible")
    run(page, THREE_KINDS_QUERY)
    for label, name in (("certain", "ann"), ("undecided", "cy"), ("possible", "bob")):
        expect(page.get_by_label(label, exact=True).get_by_role("cell")).to_have_text([re.compile(name)])
    expect(page.locator("#query-status")).to_contain_text("1 possible answer stayed undecided")


def test_what_only_owl_dl_proves_is_explained(page, server):
    server.http.patch("/contexts", params={"graph": EX + "c"}, json={"regime": "owl-dl"}).raise_for_status()
    server.load(f":c {{ {STAFF} :Odd rdfs:subClassOf :RA ; owl:disjointWith :Scholar }}").raise_for_status()
    visit(page, server)
    run(page, "SELECT ?x { GRAPH :c { ?x a :RA } }")
    page.locator("td .term").click()
    page.locator("#inspected dd li", has_text="Scholar").get_by_role("button", name="inferred: why?").click()
    expect(page.locator(".proof")).to_contain_text("owl:unionOf")
    button(page, "Close").click()
    page.get_by_role("link", name="Contexts").click()
    page.locator("#context-list").get_by_title(EX + "c").click()
    button(page, "Why?").click()
    expect(button(page, "Show the triples")).to_have_count(5)


def test_under_a_path_prefix(page, serve):
    server = serve("--empty", "--public-url", "https://data.example/kg/")
    server.load(":a { :x :p 1 } :b { :x :p 2 } :c { :x :p 3 }").raise_for_status()
    outside = []
    page.on("request", lambda request: request.url.startswith(f"{server.url}/kg") or outside.append(request.url))
    page.route("**/contexts?limit=20000", lambda route: route.continue_(url=route.request.url.replace("=20000", "=1")))
    page.goto(f"{server.url}/kg#contexts")
    expect(page.locator("#context-list tbody tr")).to_have_count(3)
    page.get_by_role("link", name="Query").click()
    expect(editor(page)).not_to_be_empty()
    run(page, "INSERT DATA { :x :p 4 }")
    expect(page.locator("#summary")).to_contain_text("4 quads")
    assert outside == []


@pytest.mark.parametrize("page", ["de-AT"], indirect=True)
def test_labels_follow_the_language_and_come_in_one_batch(page, server):
    server.load("""
        :a rdfs:label "dog"@en, "Hund"@de, "chien"@fr .
        :g { :b rdfs:label "kitty" ; <http://www.w3.org/2004/02/skos/core#prefLabel> "<b>cat</b>" }
        :c0042 rdfs:label "cheval"@fr . :donkey rdfs:label "burro"@pt .
    """).raise_for_status()
    visit(page, server)
    batches = []
    page.on("request", lambda request: "prefLabel" in (request.post_data or "") and batches.append(request))
    run(page, "SELECT ?x { VALUES ?x { :a :b :c0042 :donkey <http://example.com/a/long/way/down/to/terms#e> } }")
    expect(column(page)).to_have_text(["Hund", "<b>cat</b>", "cheval", ":donkey", "…/terms#e"])
    expect(button(page, "Hund")).to_have_attribute("title", f"<{EX}a>")
    assert len(batches) == 1
    page.get_by_label("Filter rows").fill("hund")
    expect(column(page)).to_have_text(["Hund"])
    page.get_by_label("Labels").uncheck()
    expect(column(page)).to_have_text([":a"])


def test_the_stores_prefixes_shorten_names_and_hints_are_shown(page, server):
    server.http.post("/store", content="PREFIX zoo: <http://zoo.example/> zoo:rex a zoo:Person .").raise_for_status()
    visit(page, server)
    run(page, "SELECT ?x { ?x a <http://zoo.example/Person> }")
    expect(column(page)).to_have_text(["zoo:rex"])
    run(page, "SELECT ?x { ?x a <http://zoo.example/Preson> }")
    expect(page.locator("#query-status .hint")).to_contain_text(re.compile("did you mean .*Person"))
    run(page, "DELETE WHERE { ?x a <http://zoo.example/Preson> }")
    expect(page.locator("#query-status .good")).to_be_visible()
    expect(page.locator("#query-status .hint").first).to_contain_text("Preson")


@needs_bundle
def test_the_stores_prefixes_are_completed(page, server):
    server.http.post("/store", content="PREFIX zoo: <http://zoo.example/> zoo:rex a zoo:Dog .").raise_for_status()
    visit(page, server)
    clear(page)
    page.keyboard.type("ASK { ?x a zoo:D")
    page.get_by_role("option", name="zoo:Dog").click()
    expect(editor(page)).to_have_text("PREFIX zoo: <http://zoo.example/>ASK { ?x a zoo:Dog")


def test_the_table_sorts_by_value_and_filters_all_pages(page, server):
    visit(page, server)
    run(
        page,
        """SELECT ?n ?at { VALUES (?n ?at) {
            (10 "2020-01-01T23:00:00-05:00"^^xsd:dateTime) (UNDEF "2020-01-02T01:00:00Z"^^xsd:dateTime)
            (9.5 "2021-01-01"^^xsd:date) (-2e1 "-0044-03-15"^^xsd:date) (-3 UNDEF) } }""",
    )
    for heading, wanted in (
        ("n", ["-2e1", "-3", "9.5", "10", ""]),
        ("n", ["10", "9.5", "-3", "-2e1", ""]),
        ("at", ["-2e1", "", "10", "9.5", "-3"]),
    ):
        button(page, heading).click()
        expect(column(page)).to_have_text(wanted)
    expect(page.locator("#results .warning")).to_have_count(0)
    run(page, f"SELECT ?n {{ VALUES ?n {{ {' '.join(map(str, range(300)))} }} }} ORDER BY ?n LIMIT 250")
    expect(page.locator("#results")).to_contain_text("1–100 of 250")
    page.get_by_label("Filter rows").fill("49")
    expect(column(page)).to_have_text(["49", "149", "249"])
    expect(page.locator("#results .tally")).to_have_text("3 of 250 rows match")
    expect(page.locator("#results .warning")).to_contain_text("only the 250 rows here: the query's LIMIT")


def test_the_table_and_the_map_fit_the_window(page, example):
    visit(page, example)
    long = f'<urn:{"x" * 150}> <urn:{"y" * 150}> "{"z" * 900}" <urn:{"g" * 150}>'
    run(page, f"SELECT * {{ VALUES (?s ?p ?o ?g) {{ ({long}) }} }}")
    expect(page.locator("#results td")).to_have_count(4)
    assert fits(page, "#results .scroll")
    page.set_viewport_size({"width": 400, "height": 800})
    expect(page.locator("#results table")).to_have_class("stacked")
    assert fits(page, "#results .scroll")
    page.get_by_role("link", name="Contexts").click()
    expect(page.locator("#map .links li")).to_have_count(7)
    expect(page.locator("#map .links")).to_contain_text(":council → :council ∃ :pollution-has-a-cause")
    assert fits(page, "#map .scroll")
    page.set_viewport_size({"width": 1200, "height": 800})
    expect(page.locator("#map .arrow.existential text")).to_have_text("∃ :pollution-has-a-cause")


def test_tabs_keep_their_text_switches_and_answers(page, server):
    visit(page, server)
    run(page, "SELECT (1 AS ?first) {}")
    expect(column(page)).to_have_text(["1"])
    button(page, "New tab").click()
    expect(column(page)).to_have_count(0)
    page.get_by_label("Inference").uncheck()
    run(page, "SELECT (2 AS ?second) {}")
    expect(column(page)).to_have_text(["2"])
    button(page, "Query 1").click()
    expect(column(page)).to_have_text(["1"])
    expect(page.get_by_label("Inference")).to_be_checked()
    button(page, "Query 2").click()
    page.once("dialog", lambda dialog: dialog.accept("Mine"))
    button(page, "Query 2").click()
    editor(page).press("Control+Enter")
    editor(page).press("Control+End")
    page.keyboard.insert_text(" # never run")
    page.reload()
    expect(editor(page)).to_contain_text("?second) {} # never run")
    expect(page.get_by_label("Inference")).not_to_be_checked()
    expect(page.locator(".tab > :first-child")).to_have_text(["Query 1", "Mine"])
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Close Mine").click()
    expect(editor(page)).to_contain_text("?first")
    page.goto(f"{server.url}/#query?text=ASK+%7B%7D")
    expect(editor(page)).to_have_text("ASK {}")
    expect(page.locator(".tab")).to_have_count(2)


def test_search(page, server):
    many = "".join(f":item{number} :weighs 1 ." for number in range(60))
    server.load(f""":g {{ :x1 rdfs:label "Great White Shark" . :x2 rdfs:label 'say "hi" \\\\ }}' .
                    :x1 :eats :sharkBait }} {many}""").raise_for_status()
    visit(page, server, "search")
    by_label, by_iri = (page.get_by_role("region", name=name) for name in ("By label", "By IRI"))
    for words, labelled, named in (
        ("SHARK", ["Great White Shark"], [":sharkBait"]),
        ('"hi" \\ }', ['say "hi" \\ }'], []),
        (":eats", [], [":eats"]),
        (f"<{EX}item59>", [], [":item59"]),
        ("shark great", ["Great White Shark"], []),
    ):
        page.get_by_label("Words to find").fill(words)
        page.keyboard.press("Enter")
        expect(by_label).to_contain_text("match")
        expect(by_label.locator(".term")).to_have_text(labelled)
        expect(by_iri.locator(".term")).to_have_text(named)
    button(page, "Great White Shark").click()
    expect(page.locator("#inspected")).to_contain_text(f"<{EX}x1>")
    page.goto(f"{server.url}/#search?text=item")
    expect(by_iri).to_contain_text("The 50 closest matches; there are more")


def test_a_terms_page_groups_by_property_and_folds_class_expressions(page, server):
    fans = "".join(f":fan{number} :likes :pie ." for number in range(20))
    server.load(f""":g {{ :pie :costs 9 ; a :Pizza . {fans}
        :Pizza rdfs:subClassOf :Food, [ owl:onProperty :has ; owl:allValuesFrom [ owl:unionOf (:Ham :Egg) ] ] }}""")
    visit(page, server)
    inspect(page, ":pie")
    expect(page.locator("#inspected dt")).to_have_text(["rdf:type", ":costs", "is :likes of"])
    types, _, fans = page.locator("#inspected dd").all()
    expect(types.locator(".term")).to_have_text([":Pizza", ":Food"])
    button(page, "Show 14 more").click()
    expect(fans.locator(".term")).to_have_count(20)
    types.get_by_text("1 class expression").click()
    expect(types.locator(".expression > *")).to_have_text([":has", "only", "(", ":Ham", "or", ":Egg", ")"])
    types.locator("details").get_by_role("button", name="inferred: why?").click()
    expect(page.locator(".step").first).to_contain_text("by rdfs9")


def test_drawings_are_coloured_by_context_and_say_what_they_leave_out(page, server):
    many = ", ".join(f":n{number}" for number in range(2100))
    server.load(f":g {{ :a :knows :b ; :age 7 }} :h {{ :c :fears :a . :b :fears :c }} :big {{ :hub :to {many} }}")
    visit(page, server)

    def colours(selector, part):
        return page.locator(selector).evaluate_all(f"all => all.map(one => getComputedStyle(one).{part})")

    run(page, "CONSTRUCT { GRAPH ?g { ?s ?p ?o } } WHERE { GRAPH ?g { ?s ?p ?o } FILTER (?g != :big) }")
    button(page, "Drawing").click()
    expect(page.locator("#results .vertex")).to_have_count(4)
    key = dict(zip(page.locator(".key .tag").all_inner_texts(), colours(".key .tag", "color"), strict=True))
    arrows = zip(page.locator(".edge text").all_text_contents(), colours(".edge path", "stroke"), strict=True)
    assert key[":g"] != key[":h"]
    assert sorted(arrows) == [(":age", key[":g"]), (":fears", key[":h"]), (":fears", key[":h"]), (":knows", key[":g"])]
    button(page, ":a").press("Enter")
    button(page, "Neighbours").click()
    expect(page.locator("#inspected .vertex")).to_have_count(4)
    page.locator("#inspected").get_by_role("button", name=":b").click()
    expect(page.locator("#inspected .centre text")).to_have_text(":b")
    expect(page.locator("#inspected .vertex")).to_have_count(3)
    button(page, "Close").click()
    inspect(page, ":hub")
    expect(page.locator("#inspected .warning")).to_contain_text("only 2,000 quads")
    button(page, "Neighbours").click()
    expect(page.locator("#inspected .key")).to_contain_text("Showing 60 of 2,000 triples")


def test_the_class_tree(page, server):
    server.load("""
        :g { :Puppy rdfs:subClassOf :Dog . :Dog rdfs:subClassOf :Animal ; owl:equivalentClass :Hound .
             :Cat rdfs:subClassOf :Animal . :rex a :Puppy . :fido a :Dog . :tom a :Cat }
        :h { :rex a :Animal . :nemo a :Animal }
    """).raise_for_status()
    visit(page, server, "classes")
    names, counts = page.locator(".branch .triple > .term"), page.locator(".branch .count")
    expect(names).to_have_text([":Animal", ":Dog", ":Cat"])
    expect(page.locator(".branch").nth(1)).to_contain_text("≡ :Hound")
    button(page, "Subclasses of :Dog").click()
    expect(names).to_have_text([":Animal", ":Dog", ":Puppy", ":Cat"])
    expect(counts).to_have_text(["4", "2", "1", "1"])
    page.get_by_label("Context", exact=True).select_option(":h")
    expect(counts).to_have_text(["2"])
    answer_with_bounds(page)
    page.get_by_label("With what is inferred").uncheck()
    expect(counts).to_have_text(["≥ 2"])
    expect(page.locator("#classes-status")).to_contain_text("Lower bound")


def test_the_plan(page, server):
    server.load(":a :p 1, 2, 3 .").raise_for_status()
    visit(page, server)
    run(page, "SELECT ?o { :a :p ?o }")
    button(page, "Plan").click()
    expect(page.locator(".plan .notice")).to_contain_text(": 3 rows in")
    expect(page.locator(".plan tbody tr").first).to_contain_text("ms")
    stepless = {"executor": "sql", "reason": "it is large", "rows": 0, "milliseconds": 1, "steps": []}
    page.route("**/sparql", lambda route: route.fulfill(json=stepless))
    button(page, "Plan").click()
    expect(page.locator(".plan")).to_contain_text(re.compile("as SQL.*it is large.*no steps"))
    clear(page)
    page.keyboard.insert_text("DELETE WHERE { ?s ?p ?o }")
    button(page, "Plan").click()
    expect(page.locator("#query-status")).to_contain_text("The update was not run")


def test_a_question_before_drop_or_clear(page, server):
    visit(page, server)
    questions, answers = [], ["dismiss", "dismiss", "accept"]
    page.on("dialog", lambda dialog: (questions.append(dialog.message), getattr(dialog, answers.pop(0))()))
    run(
        page,
        """PREFIX drop: <urn:DROP> # DROP ALL
        INSERT { GRAPH :g { :drop drop:clear 'CLEAR ALL', "a \\" ; DROP ALL", '''it's
        DROP ALL''', "x"@drop, <urn:x;DROP>, :a.DROP } } WHERE { BIND (1 AS ?clear) }""",
    )
    expect(page.locator("#query-status")).to_contain_text("6 added")
    assert questions == []
    for update in ("INSERT DATA { <urn:a#b> :p '#', '\"' };clear # why not\n all", "DROP SILENT GRAPH :g"):
        run(page, update)
        expect(page.locator("#query-status")).to_have_text("The update was not run.")
    assert server.http.get("/status").json()["asserted"] == 6
    editor(page).press("Control+Enter")
    expect(page.locator("#query-status")).to_contain_text("6 removed")
    assert [question.split("\n")[2] for question in questions] == ["clear all", *["DROP SILENT GRAPH :g"] * 2]


def test_a_refused_route_spares_the_other_views(page, example):
    problem = {"code": "forbidden", "detail": "not for this token"}
    page.route(
        re.compile(r"/(rules|prefixes)$"),
        lambda route: route.fulfill(status=403, json=problem, content_type="application/problem+json"),
    )
    visit(page, example)
    run(page, "SELECT ?x { GRAPH :lab { ?x a :AlgalBloom } }")
    expect(column(page)).to_have_text(["Mill Pond"])
    page.get_by_role("link", name="Rules").click()
    expect(page.locator("#rules-status")).to_have_text("not for this token")
    expect(button(page, "Save")).to_be_hidden()
    page.get_by_role("link", name="Contexts").click()
    expect(page.locator("#map .node")).to_have_count(5)
    expect(page.locator("#map")).to_contain_text("The rules could not be read")


def test_every_hint_is_drawn_and_load_is_an_update(page, server):
    server.load(":g { :a :name 'x' ; a :Pond }").raise_for_status()
    visit(page, server)
    with page.expect_response("**/sparql") as answer:
        run(page, "SELECT ?typo { ?x :nmae ?y ; a :Pnod }")
    hints = answer.value.header_values("quadchase-hint")
    assert len(hints) > 1
    expect(page.locator("#query-status .hint")).to_have_text([f"Hint: {json.loads(hint)}" for hint in hints])
    with page.expect_request(lambda request: "LOAD" in (request.post_data or "").upper()) as sent:
        run(page, "# a comment\nload silent <urn:example:nothing> INTO GRAPH :g")
    assert sent.value.post_data.startswith("update=")


def with_roles(serve, folder, **roles):
    (folder / "access.toml").write_text(access_text(lab=(":lab :open/*", ":lab"), **roles))
    server = serve("--empty", "--access", str(folder / "access.toml"), "--token", "boss")
    server.http.headers["Authorization"] = "Bearer boss"
    server.load(
        """:lab { :pond a :Sample ; rdfs:label "Secret Pond" }
           :closed { :pond a :Toxic . :next a owl:FunctionalProperty }
           <http://example.org/open/news> { :pond a :Water }"""
    ).raise_for_status()
    rules = """
        RULE :warn { GRAPH :lab { ?x a :Risk } }
        WHERE { GRAPH :lab { ?x a :Sample } GRAPH :closed { ?x a :Toxic } }
        RULE :out { GRAPH :closed { ?x :next [ a :Link ] } } WHERE { GRAPH :lab { ?x a :Seed } }
        RULE :back { GRAPH :lab { ?x a :Link } } WHERE { GRAPH :closed { ?x a :Link } }"""
    server.http.put("/rules/main", content=PREFIXES + rules).raise_for_status()
    return server


def give_token(page, token):
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")


def signed_in(page, role):
    expect(page.locator("#role")).to_have_text(role)
    expect(editor(page)).not_to_be_empty()


def test_signing_in_and_out_leaves_nothing_of_the_earlier_token(page, serve, tmp_path):
    server = with_roles(serve, tmp_path, anonymous=(":open/*", ""))
    visit(page, server, "load")
    signed_in(page, "anonymous")
    expect(page.locator("nav a:visible")).to_have_text(["Query", "Search", "Classes", "Contexts"])
    run(page, "INSERT DATA { :a :b :c }")
    expect(page.locator("#query-status")).to_have_text("The update was not run. You may only read.")
    page.get_by_role("link", name="Query").click()
    button(page, "Sign in").click()
    give_token(page, "wrong")
    expect(page.locator("#token-title")).to_contain_text("does not know")
    give_token(page, "lab")
    signed_in(page, "lab")
    run(page, "SELECT ?secret { GRAPH ?g { ?secret a :Sample } }")
    expect(column(page)).to_have_text(["Secret Pond"])
    button(page, "Sign out").click()
    signed_in(page, "anonymous")
    kept = page.evaluate("JSON.stringify([localStorage, sessionStorage, location.href])")
    assert "secret" not in (kept + page.content()).lower()
    run(page, "SELECT ?x { GRAPH ?g { ?x a :Water } }")
    expect(column(page)).to_have_text([":pond"])
    button(page, "Sign in").click()
    give_token(page, "boss")
    signed_in(page, "administrator")
    expect(page.locator("nav a:visible")).to_have_count(6)
    button(page, "Change token").click()
    give_token(page, "lab")
    signed_in(page, "lab")
    expect(page.get_by_role("link", name="Rules")).to_be_hidden()


def test_a_role_is_offered_only_what_it_may_do(page, serve, tmp_path):
    server, asked = with_roles(serve, tmp_path), []
    page.on("request", lambda request: asked.append(request.url.removeprefix(server.url)))
    page.goto(f"{server.url}/#rules")
    give_token(page, "lab")
    signed_in(page, "lab")
    run(page, f"DROP GRAPH <{EX}open/news>")
    expect(page.locator("#query-status")).to_contain_text(f"You may write only to {EX}lab.")
    run(page, "INSERT DATA { GRAPH :lab { :pond a :Seed . :Link rdfs:subClassOf :Seed } }")
    expect(page.locator("#query-status")).to_contain_text("A hidden step")
    run(page, "SELECT * { GRAPH :lab { ?x a :Risk } }")
    button(page, "Plan").click()
    expect(page.locator(".plan")).to_contain_text("Only the administrator sees the steps.")
    inspect(page, ":pond")
    button(page, re.compile("why")).first.click()
    expect(page.locator(".proof .step")).to_contain_text([":Risk", ":Sample", "Hidden"])
    button(page, "Close").click()
    page.get_by_role("link", name="Contexts").click()
    page.locator("#context-list").get_by_title(EX + "lab").click()
    expect(page.locator("#context")).to_contain_text("You may read and write")
    expect(button(page, "Apply")).to_have_count(0)
    page.get_by_role("link", name="Load").click()
    expect(page.locator("#targets option")).to_have_attribute("value", EX + "lab")
    for name, context, outcome in [
        ("a.rules", "lab", "Only the administrator"),
        ("a.nt", "open/news", "not sent"),
        ("a.nt", "lab", "1 added"),
    ]:
        page.get_by_label("Into the context").fill(EX + context)
        page.locator("#files").set_input_files({"name": name, "mimeType": "", "buffer": b"<a:a> <a:b> <a:c> ."})
        expect(page.locator("#uploads .card").first).to_contain_text(outcome)
    page.set_viewport_size({"width": 400, "height": 720})
    assert fits(page, "header")
    assert not [path for path in asked if path.startswith("/rules")]


def test_a_withdrawn_token_clears_the_page(page, serve, tmp_path):
    server = with_roles(serve, tmp_path)
    page.goto(server.url)
    button(page, "Not now").click()
    button(page, "Sign in").click()
    give_token(page, "lab")
    signed_in(page, "lab")
    run(page, "SELECT ?secret { GRAPH ?g { ?secret a :Sample } }")
    expect(column(page)).to_have_text(["Secret Pond"])
    (tmp_path / "access.toml").write_text(access_text(anonymous=(":open/*", "")))
    page.get_by_role("link", name="Contexts").click()
    button(page, "Not now").click()
    expect(page.locator("#role")).to_have_text("anonymous")
    assert "secret" not in page.content().lower()
