"""Repeated flags, and the variables, encodings, signals and files of other systems."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer.main
from fastapi.testclient import TestClient

from long_queries import NODES
from quadchase.cli import parsing
from quadchase.cli.commands import app
from quadchase.server import listening
from quadchase.server.app import create_app
from quadchase.server.policy import Policy
from quadchase.system.api import System, SystemSettings
from servers import COMMAND, PETS
from support import EX, PREFIXES

COMMANDS = typer.main.get_command(app).commands


def options_of(command):
    return [one for one in COMMANDS[command].params if one.param_type_name == "option"]


def parsed(command, *arguments):
    return COMMANDS[command].make_context(command, list(arguments)).params


@pytest.mark.parametrize("command", COMMANDS)
def test_no_flag_takes_two_values_unless_it_keeps_both(command):
    for option in options_of(command):
        flag = option.opts[0]
        if option.multiple:
            assert list(parsed(command, flag, "1", flag, "2")[option.name]) == ["1", "2"]
        elif option.secondary_opts or not option.is_flag:
            first, second = ([flag], option.secondary_opts) if option.is_flag else ([flag, "1"], [f"{flag}=2"])
            with pytest.raises(Exception, match=f"{flag}.* more than once") as refusal:
                parsed(command, *first, "a.ttl", *second, "b.ttl")
            assert refusal.value.exit_code == 2
            assert parsed(command, *first, *first) == parsed(command, *first)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_variable_does_what_its_flag_does(monkeypatch, command):
    for option in options_of(command):
        by_flag = parsed(command, option.opts[0], *([] if option.is_flag else ["1"]))[option.name]
        monkeypatch.setenv(option.envvar, "1")
        assert parsed(command)[option.name] == by_flag


def test_what_only_looks_like_a_second_value(monkeypatch):
    monkeypatch.setenv("QUADCHASE_GRAPH", "a:variable")
    assert parsed("query", "--graph", "a:flag", "-q", "--graph", "--", "--graph", "b")["graph"] == "a:flag"
    with pytest.raises(Exception, match="more than once"):
        parsed("query", "-qASK{}", "--query", "ASK {}")


@pytest.mark.parametrize(("value", "port"), [("tcp://10.0.0.7:80", 8000), ("udp://[fd00::7]:53", 8000), ("81", 81)])
def test_a_service_link_is_not_a_port(monkeypatch, value, port):
    monkeypatch.setenv("QUADCHASE_PORT", value)
    parsing.pass_over_service_links()
    assert parsed("serve")["port"] == port


def test_text_that_the_output_cannot_encode_is_escaped(tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        return subprocess.run([*COMMAND, *arguments], cwd=tmp_path, env=environment, capture_output=True)

    (tmp_path / "a.ttl").write_text(PREFIXES + ':猫 :name "é😀" ; owl:differentFrom :猫 .', "utf-8")
    table = run("query", "a.ttl", "-q", PREFIXES + "SELECT ?s ?名 { ?s :name ?名 }")
    assert table.stdout.decode("cp1252").splitlines() == [
        r"s        \u540D",
        r"-------  -------------",
        r':\u732B  "é\U0001F600"',
    ]
    assert rf"<{EX}\u732B>".encode() in table.stderr
    assert rf"<{EX}\u732B>".encode() in run("check", "a.ttl").stdout
    assert '"é😀"'.encode() in run("export", "a.ttl").stdout


@pytest.mark.parametrize(
    ("command", "number", "code"), [("serve", signal.SIGTERM, 0), ("load", signal.SIGINT, 130)], ids=["serve", "load"]
)
def test_a_signal_stops_a_long_statement(tmp_path, command, number, code):
    (tmp_path / "a.ttl").write_text(PREFIXES + NODES)
    body = "?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h . ?i :p ?j FILTER (?b + ?d > ?f + ?h + ?j + 9999)"
    (tmp_path / "slow.rules").write_text(PREFIXES + f"RULE {{ ?a :q ?c }} WHERE {{ {body} }}")
    log = tmp_path / "log"
    program = "import logging, quadchase.cli; logging.basicConfig(level='DEBUG'); quadchase.cli.main()"
    with log.open("wb") as errors:
        process = subprocess.Popen(
            [COMMAND[0], "-c", program, command, ".", "--store", "db"],
            cwd=tmp_path,
            stderr=errors,
            env=os.environ | {"QUADCHASE_PORT": "0"},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
    try:
        size = 0
        while size != (size := log.stat().st_size) or not size:  # Each statement is logged when it ends.
            assert process.poll() is None
            time.sleep(0.7)
        process.send_signal(number)
        assert (process.wait(60), "Traceback" in log.read_text()) == (code, False)
    finally:
        process.kill()


def test_wildcards_for_shells_that_leave_them(tmp_path):
    for name in ("a.ttl", "b.ttl", "[a].ttl"):
        (tmp_path / name).touch()
    assert [path.name for path in parsing.expanded(tmp_path / "?.ttl")] == ["a.ttl", "b.ttl"]
    for path in (tmp_path / "[a].ttl", tmp_path / "*.nq", Path("-")):
        assert parsing.expanded(path) == [path]


def test_the_port_is_exclusive_where_the_system_has_that_option(monkeypatch):
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_KEEPALIVE, raising=False)  # A stand-in for Windows.
    with listening.bind("127.0.0.1", 0) as listener:
        options = (socket.SO_KEEPALIVE, socket.SO_REUSEADDR)
        assert [bool(listener.getsockopt(socket.SOL_SOCKET, option)) for option in options] == [True, False]


def test_a_backup_is_closed_before_it_is_removed(monkeypatch, tmp_path):
    """Windows cannot remove a file that is open."""
    opened, closed_when_removed, open_file, unlink = [], [], Path.open, os.unlink

    def opening(path, *arguments, **options):
        opened.append(open_file(path, *arguments, **options))
        return opened[-1]

    def removing(path, **options):
        closed_when_removed.extend(file.closed for file in opened if Path(file.name).name == Path(path).name)
        unlink(path, **options)

    with System.open(SystemSettings(tmp_path / "db")) as system:
        http = TestClient(create_app(system, Policy()), "http://localhost")
        monkeypatch.setattr(Path, "open", opening)
        monkeypatch.setattr(os, "unlink", removing)
        assert http.get("/backup").content[8:12] == b"DUCK"
    assert (set(closed_when_removed), [path.name for path in tmp_path.iterdir()]) == ({True}, ["db"])


def test_a_command_does_not_import_pandas(tmp_path):
    pytest.importorskip("pandas")
    (tmp_path / "pets.trig").write_text(PETS)
    command = [sys.executable, "-v", "-m", "quadchase", "export", "pets.trig"]
    imported = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "import 'pyarrow'" in imported and "import 'pandas'" not in imported
