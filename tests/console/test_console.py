"""The console, in real Chromium."""

import csv
import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from dl_systems import STAFF, THREE_KINDS, THREE_KINDS_QUERY
from long_queries import ENDLESS, NODES, wait_for_running
from quadchase.server.console import FOLDER
from support import EX, PREFIXES, ROOT

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
IN_CI = bool(os.environ.get("CI"))
pytestmark = pytest.mark.skipif(not (CHROMIUM or IN_CI), reason="the console's tests need Chromium on the PATH")
needs_bundle = pytest.mark.skipif(not ((FOLDER / "bundle.js").exists() or IN_CI), reason="the editor was not bundled")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    """A page that must raise no error, break no policy, and ask no other host for anything."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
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


def test_examples_switches_history_and_links(page, example):
    visit(page, example)
    page.get_by_label("Examples").select_option("Which causes are known by name?")
    button(page, re.compile("Run")).click()
    expect(page.locator("#results td")).to_have_text([":eastBeach", ":stormDrain"])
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
    expect(page.locator("#results td")).to_have_text([":millPond"])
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

    def as_lower_bound(route):
        response = route.fetch()
        route.fulfill(response=response, headers=response.headers | {"quadchase-answers": "lower-bound"})

    page.route("**/sparql", as_lower_bound)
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
    tab_to(button(page, ":millPond").first)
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
    expect(page.locator("#inspector-title")).to_have_text(":millPond")


def test_contexts(page, example):
    visit(page, example, "contexts")
    expect(page.locator("#map .arrow.existential text")).to_have_text("∃ :pollution-has-a-cause")
    page.locator("#map").get_by_role("button", name=":forum").press("Enter")
    page.get_by_role("textbox", name="Imports").fill(EX + "lab")
    button(page, "Apply").click()
    expect(page.locator("#map .clashing .name")).to_have_text(":forum")
    expect(page.locator("#map g.arrow.import")).to_have_count(1)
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
    page.locator("#inspected li", has_text="Scholar").get_by_role("button", name="inferred: why?").click()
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
