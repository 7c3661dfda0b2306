"""The commands that look after a store: its quads, its contexts and its rule sets."""

import sys
from collections.abc import Callable

import typer

from quadchase.cli import options as o
from quadchase.cli import terminal
from quadchase.cli.common import Common, parsed_sparql, written
from quadchase.errors import NotFoundError
from quadchase.system.api import Options, ParsedUpdate, System, Write, arguments
from quadchase.terms import short


def _opened(common: Common) -> System:
    if not common.store:
        raise typer.BadParameter("give --store")
    return common.opened()


def _write(common: Common, system: System, change: Callable[[Write], None]) -> None:
    terminal.say(terminal.changes(written(system, common.deadline(), change)), sys.stdout)


def update(
    common: Common,
    text: o.UpdateText = None,
    file: o.UpdateFile = None,
    base: o.Base = None,
    infer: o.Infer = True,
    union_default_graph: o.UnionDefaultGraph = False,
) -> None:
    """Run a SPARQL update, as one write."""
    parsed = parsed_sparql(ParsedUpdate, text, file, "-u", base)
    options = Options(infer, union_default_graph=union_default_graph)
    with _opened(common) as system:
        _write(common, system, lambda write: write.update(parsed, options))


def contexts(common: Common, graph: o.OneContext = None, drop: o.Drop = False, reset: o.Reset = False) -> None:
    """List the contexts. With --graph, the flags of reasoning are that context's own settings."""
    if (name := arguments.graph(graph)) is None and (drop or reset):
        raise typer.BadParameter("--drop and --reset need --graph")
    own = {}
    for setting in () if name is None else arguments.CONTEXT_SETTINGS:
        if (value := getattr(common.settings, setting)) is not None or reset:
            own[setting] = value
        setattr(common.settings, setting, None)
    checked = arguments.settings(own)

    def change(write: Write) -> None:
        if drop:
            write.drop(name or "")
        if checked:
            write.configure(name or "", checked)

    with _opened(common) as system:
        if drop or checked:
            _write(common, system, change)
        common.load(system, common.deadline())
        with system.reading(common.deadline()) as view:
            found = view.contexts(name)
    if name and not (found or drop or checked):
        raise NotFoundError(f"there is no context {short(name)}")
    if found or not (drop or checked):
        terminal.show_contexts(found)


def rules(common: Common, name: o.RuleSetName = None, delete: o.Delete = False) -> None:
    """List the names of the rule sets, or print or delete one."""
    if name is None and delete:
        raise typer.BadParameter("--delete needs the NAME of a rule set")
    with _opened(common) as system:
        if name is not None and delete:
            _write(common, system, lambda write: write.delete_rules(name))
            return
        common.load(system, common.deadline())
        with system.reading(common.deadline()) as view:
            if name is None:
                for one in sorted(view.rule_sets()):
                    terminal.say(one, sys.stdout)
            elif sys.stdout.isatty():
                terminal.say(view.rule_set(name).text, sys.stdout)
            else:  # Unchanged, so that the file loads again.
                sys.stdout.buffer.write(view.rule_set(name).text.encode())
