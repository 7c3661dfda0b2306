"""The examples in the docs run, and the docs name the whole interface."""

import inspect
import json
import os
import re
import subprocess
import sys

import pytest
import typer.main

import quadchase
from quadchase.cli.commands import app
from support import PREFIXES, ROOT, column, system_with

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text())


def test_the_readmes_session(serve):
    server = serve()
    steps = [
        step for block in blocks("README.md", "console") for step in re.findall(r"(?s)\$ (.*?'\n)(?! )([^$]*)", block)
    ]
    assert len(steps) == 3
    for command, output in steps:
        command = command.replace(":8000", f":{server.port}")
        done = subprocess.run(
            command, shell=True, capture_output=True, text=True, check=True, env=os.environ | {"no_proxy": "*"}
        )
        assert done.stdout == output


def test_the_python_example():
    (example,) = blocks("docs/python.md", "python")
    exec(example, {})


def test_the_example_rules():
    good, unsafe = blocks("docs/rules.md", "sparql")
    assert system_with(":hr { :ann a :Employee ; :age 30 }", good).status().invented == 1
    with pytest.raises(quadchase.QuadchaseError, match="unsafe"):
        system_with(":people { :ann a :Person }", unsafe, termination="safe")


def test_the_accepted_and_refused_rules():
    *accepted, refused = blocks("docs/termination.md", "sparql")
    system = system_with(":ann a :Person, :Smith .")
    for number, rule in enumerate(accepted):
        system.put_rules(f"r{number}", PREFIXES + rule)
        assert rule.startswith(f"# Method: {system.status().method}.")
    assert column(system, "SELECT ?x { ?x :parent/:parent/:parent [] }") == ["ann"]
    with pytest.raises(quadchase.QuadchaseError, match="unsafe"):
        system.put_rules("last", PREFIXES + refused)
    system.put_rules("last", PREFIXES + refused.replace("?y :parent ?z", "?y :parent ?z FILTER (BOUND(?x))"))
    assert all(one.name in (ROOT / "docs/termination.md").read_text().lower() for one in system.status().classes)


def test_every_flag_is_documented_and_has_a_variable():
    documented = set(re.findall(r"`(--[a-z-]+)`", (ROOT / "docs/cli.md").read_text()))
    flags = set()
    for command in typer.main.get_command(app).commands.values():
        for option in (one for one in command.params if one.param_type_name == "option"):
            flags |= {name for name in option.opts + option.secondary_opts if name.startswith("--")}
            assert option.envvar == "QUADCHASE_" + option.opts[0][2:].upper().replace("-", "_")
    assert flags == documented


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    assert all(f"`{name}`" in page for name in quadchase.__all__)
    for name, method in inspect.getmembers(quadchase.QuadSystem, inspect.isfunction):
        if not name.startswith("_"):
            (listed,) = re.findall(rf"`{name}\((.*?)\)`", page)
            assert set(inspect.signature(method).parameters) - {"self", "settings"} <= set(re.findall(r"\w+", listed))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in re.findall(r"(?m)^#+-(.*)", path.read_text().lower().replace(" ", "-"))


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/internals.md"])
def test_the_modules_that_are_named_exist(page):
    package = ROOT / "app" / "quadchase"
    folders = "|".join(path.name for path in package.iterdir() if path.is_dir())
    names = re.findall(rf"`((?:{folders})\.[\w.]+)`", (ROOT / page).read_text())
    assert names
    for name in names:
        path = package / name.replace(".", "/")
        holder = path.parent.with_suffix(".py")
        is_function = holder.exists() and f"def {path.name}(" in holder.read_text()
        assert path.is_dir() or path.with_suffix(".py").exists() or is_function, name


def test_the_images_commands(serve, tmp_path):
    """Outside Docker, with the volume in a temporary folder and the server on loopback."""
    dockerfile = (ROOT / "Dockerfile").read_text()
    variables = dict(re.findall(r"(QUADCHASE_\w+)=(\S+)", dockerfile.replace("/data", str(tmp_path))))
    environment = os.environ | variables | {"QUADCHASE_HOST": "127.0.0.1"}
    start, *paths = json.loads(re.search(r"command: (.*)", (ROOT / "docker-compose.yml").read_text())[1])
    assert [start] == json.loads(re.search(r"(?m)^CMD (.*)", dockerfile)[1]) == ["serve"]
    server = serve(*(path.replace("/example", str(ROOT)) for path in paths), env=environment | {"QUADCHASE_TOKEN": ""})
    _, *check = json.loads(re.search(r"HEALTHCHECK .*? CMD (.*)", dockerfile)[1])

    def healthy():
        return (
            subprocess.run([sys.executable, *check], env=environment | {"QUADCHASE_PORT": str(server.port)}).returncode
            == 0
        )

    assert (healthy(), server.http.get("/status").json()["contexts"]) == (True, 5)
    server.stop()
    assert (healthy(), (tmp_path / "store.duckdb").exists()) == (False, True)


def test_the_owl_dl_example():
    (data,) = blocks("docs/owl-dl.md", "turtle")
    rules, full = (system_with(data, regime=regime) for regime in ("owl-rl", "owl-dl"))
    table = re.findall(r"\| `(\{.*\})` \|(.*)\|(.*)\|(.*)\|", (ROOT / "docs/owl-dl.md").read_text())
    assert len(table) == 3
    for pattern, *cells in table:
        query = f"SELECT ?x {pattern}"
        found = [column(rules, query), column(full, query), column(full, query, answers="possible")]
        assert found == [re.findall(r"\w+", cell) for cell in cells]
