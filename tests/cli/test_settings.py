"""Each declared setting has its flag, its variable, its Python argument and its row in the docs."""

import inspect
import re
import typing
from dataclasses import fields

import pytest
import typer.main

from quadchase import QuadchaseError, QuadSystem, Status
from quadchase.cli.commands import app
from quadchase.logic.configuration import Configuration, Settings
from quadchase.server.policy import Policy
from quadchase.system import arguments
from quadchase.system.settings import SystemSettings
from support import ROOT

COMMANDS = typer.main.get_command(app).commands
DECLARED = [field for group in (SystemSettings, Policy) for field in fields(group) if "flag" in field.metadata]
REMEMBERED = [field.name for field in DECLARED if field.metadata["remembered"]]
# What a new store has for each remembered setting.
NEW_STORE = vars(Configuration()) | vars(Settings())


def option(command, name):
    (found,) = [option for option in COMMANDS[command].params if option.name == name]
    return found


def documented_defaults(flag):
    """The values in the column Default of the flag's row."""
    for table in re.findall(r"(?m)^\| Flag .*\n(?:\|.*\n)+", (ROOT / "docs/cli.md").read_text()):
        heading, _, *rows = ([cell.strip() for cell in line.split("|")[1:]] for line in table.splitlines())
        for row in rows:
            if f"`{flag}`" in row[0]:
                return [value.strip("`").replace(",", "") for value in row[heading.index("Default")].split(", ")]
    pytest.fail(f"docs/cli.md has no row for {flag}")


@pytest.mark.parametrize("field", DECLARED, ids=lambda field: field.name)
def test_the_docs_give_a_settings_default(field):
    flag = option("serve", field.name)
    documented = documented_defaults(flag.opts[0])
    default = NEW_STORE[field.name] if field.name in REMEMBERED else flag.default
    if isinstance(default, bool):
        assert documented == ["on"] if default else documented in ([""], ["off"])
    elif default not in (None, ()):
        assert str(default).removesuffix(".0") in documented


@pytest.mark.parametrize("command", [command for command in COMMANDS if command != "token"])
def test_every_command_with_a_store_takes_the_arguments_of_quadsystem(command):
    for name, parameter in inspect.signature(QuadSystem).parameters.items():
        if name != "progress":
            assert option(command, name).default == parameter.default


def test_the_docs_list_the_arguments_of_quadsystem():
    (listed,) = re.findall(r"`QuadSystem\(store=None, \*, ([^)]*)\)`", (ROOT / "docs/python.md").read_text())
    assert {"store", *re.findall(r"\w+", listed)} == set(inspect.signature(QuadSystem).parameters)


def test_an_unknown_argument_is_refused():
    with pytest.raises(TypeError, match="regme"):
        QuadSystem(regme="rdfs")


def test_the_status_shows_what_a_store_remembers():
    assert set(REMEMBERED) <= {field.name for field in fields(Status)}


@pytest.mark.parametrize("field", fields(Settings), ids=lambda field: field.name)
def test_a_contexts_setting_can_be_given_for_one_context_or_for_all(field):
    assert field.name in arguments.settings({field.name: field.default})
    assert field.name in REMEMBERED


def test_a_wrong_argument_names_the_public_class():
    with pytest.raises(TypeError, match=r"QuadSystem.__init__.*regim"):
        QuadSystem(regim="rdfs")
    assert typing.get_type_hints(QuadSystem.__init__)["engine"] is str


@pytest.mark.parametrize("page", [{"limit": -1}, {"offset": -1}, {"limit": "1; FROM quads"}])
def test_a_bad_page_of_contexts_is_refused(page):
    with QuadSystem() as system, pytest.raises(QuadchaseError, match="is not a value of"):
        system.contexts(**page)
