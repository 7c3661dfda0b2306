"""The tutorial's files and commands give the output that its page shows, and the examples of the classes hold."""

import os
import re
import shlex
import subprocess

import pytest

from servers import COMMAND
from support import ROOT, system_with

FILE_OR_SESSION = re.compile(r"(?s)Save this as `(\S+)`:\n\n```\w+\n(.*?)```|```console\n(.*?)```")
# A command goes on over the lines that are indented by four spaces. Its output lasts until the next prompt.
COMMAND_AND_OUTPUT = re.compile(r"(?m)^\$ (.*\n(?:    .*\n)*)((?:(?!\$ ).*\n)*)")
ADDRESS = "http://127.0.0.1:8000"
CLASS_EXAMPLES = re.findall(r"(?m)^\| `(RULE .*?)` \| (.*?) \| (.*?) \|", (ROOT / "docs/termination.md").read_text())


def terminal_output(command, folder):
    """Both streams, in the order in which a terminal would show them."""
    done = subprocess.run(
        re.sub(r"^quadchase", lambda _: shlex.join(COMMAND), command),
        shell=True,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"no_proxy": "*", "PYTHONUNBUFFERED": "1"},
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_the_tutorial(serve, tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    address, commands_run = None, 0
    for name, content, session in FILE_OR_SESSION.findall(page):
        if name:
            (tmp_path / name).write_text(content)
        for command, shown in COMMAND_AND_OUTPUT.findall(session):
            if command.startswith("quadchase serve"):
                server = serve(*shlex.split(command)[2:])
                address = server.url
                assert server.log.replace(address, ADDRESS) == shown
            elif ADDRESS in command:
                assert terminal_output(command.replace(ADDRESS, address), tmp_path) == shown, command
            else:
                assert terminal_output(command, tmp_path) == shown, command
            commands_run += 1
    assert commands_run == page.count("\n$ ") > 0


@pytest.mark.parametrize("rules, name, third_cell", CLASS_EXAMPLES, ids=[name for _, name, _ in CLASS_EXAMPLES])
def test_the_example_of_a_class(rules, name, third_cell):
    """The table for endless chases names the method third, and adds each example to the rule for parents."""
    is_endless = name not in ("horn", "safe", "rule-acyclic")
    if is_endless:
        rules += " RULE { ?x :parent [ a :Person ] } WHERE { ?x a :Person }"
    status = system_with(":ann a :Person .", rules).status()
    assert (status.rule_class, status.method) == (name, third_cell if is_endless else "chase")
