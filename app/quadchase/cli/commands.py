"""The commands. An error becomes a message and an exit code here, and nowhere else."""

import atexit
import gc
import json
import logging
import sys
from dataclasses import replace
from importlib import metadata
from typing import Annotated

import typer

from quadchase.cli import options as o
from quadchase.cli import parsing, signals, store_commands, terminal
from quadchase.cli.common import Common, parsed_sparql
from quadchase.cli.registry import app, command, store_command
from quadchase.errors import NotFoundError, QuadchaseError, UnsafeError
from quadchase.server import access
from quadchase.server.policy import Policy
from quadchase.system.api import ParsedQuery, Write, arguments, choice, media, parse_quad, sources


@command
def serve(common: Common, empty: o.Empty = False, graph: o.Graph = None, *, policy: Policy) -> None:
    """Answer SPARQL over HTTP. With no PATH, --store or --empty, serve the bundled example."""
    from quadchase.server import listening  # FastAPI is slow to import.

    if empty and common.store:
        raise typer.BadParameter("--empty and --store exclude each other")
    if policy.private and not (policy.token or policy.access):
        raise typer.BadParameter("--private needs --token or --access")
    if not (common.paths or common.store or empty):
        common.paths = sources.example_paths()
    policy = replace(policy, timeout=common.settings.timeout)
    with listening.bind(policy.host, policy.port) as listener, common.opened(creating=True) as system:
        common.load(system, signals.deadline(), graph)
        logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING)
        if policy.why_read_only:
            terminal.say(policy.why_read_only)
        listener.listen(2048)
        host = f"[{policy.host}]" if ":" in policy.host else policy.host
        address = f"http://{host}:{listener.getsockname()[1]}"
        terminal.say(f"serving at {address}/sparql, with the console at {address}/")
        if policy.public_url:
            terminal.say(f"its public address is {policy.public_url}/sparql")
        listening.run(system, policy, listener)


@command
def load(common: Common, graph: o.Graph = None, replace: o.Replace = False) -> None:
    """Add files to a store, as one write."""
    if not (common.paths and common.store):
        raise typer.BadParameter("give a PATH and --store")
    with common.opened() as system:
        report = common.load(system, common.deadline(), graph, once=False, replace=replace)
    added = f"added {report.added:,} asserted and {report.inferred:,} inferred quads"
    changes = terminal.changes(report) if replace else added
    terminal.say(f"read {report.read:,} quads and {report.rules:,} rules; {changes}", sys.stdout)


@command
def query(
    common: Common,
    text: o.QueryText = None,
    file: o.QueryFile = None,
    format: o.Format = None,
    graph: o.Graph = None,
    infer: o.Infer = True,
    answers: o.Answers = "certain",
    union_default_graph: o.UnionDefaultGraph = False,
    plan: o.Plan = False,
) -> None:
    """Run one SPARQL query."""
    parsed = parsed_sparql(ParsedQuery, text, file, "-q", common.base)
    options = arguments.options(infer, answers, union_default_graph)
    format = (format or "table").lower()
    if parsed.gives_graph:
        usual = "trig" if parsed.names_graphs else "turtle"
        format = media.graph_format(usual if format == "table" else format)
    with common.opened() as system:
        deadline = common.deadline()
        common.load(system, deadline, graph)
        if plan:
            terminal.say(json.dumps(system.plan(parsed, options, deadline), indent=2), sys.stdout)
            return
        with system.reading(deadline) as view:
            if (format, answers, parsed.form) == ("table", "possible", "SELECT") and view.uses_owl_dl:
                options = replace(options, answers="labelled")
            result = view.query(parsed, options, format)
            result.warn(terminal.warn)
            if format == "table":
                terminal.show_table(result)
            else:
                sys.stdout.buffer.writelines(result.chunks(format))
    sys.stdout.flush()
    terminal.show_hints(result.hints)


@command
def export(common: Common, infer: o.Infer = False, graph: o.Graph = None, format: o.Format = None) -> None:
    """Write the asserted quads, or with --infer the closure. The default format is nquads."""
    name, format = arguments.graph(graph), media.graph_format(format or "nquads")
    with common.opened() as system:
        deadline = common.deadline()
        common.load(system, deadline)
        with system.reading(deadline) as view:
            result = view.export(name, infer, format)
            result.warn(terminal.warn)
            sys.stdout.buffer.writelines(result.chunks(format))
    sys.stdout.flush()
    terminal.show_hints(result.hints)


@command
def check(common: Common, graph: o.Graph = None, classes: o.Classes = False) -> None:
    """Tell whether the rules are accepted and the data is consistent, and change nothing. Exit 1 on a fault."""
    if common.store and not common.store.exists():
        raise NotFoundError(f"there is no store {common.store}")
    outcome = []

    def attempt(write: Write) -> None:
        common.load_into(write, graph)
        view = write.outcome()
        write.warn_of_all_doubts()
        outcome.append((view.status(), view.clashes(), view.contexts() if view.uses_owl_dl else []))

    try:
        with common.opened() as system, terminal.progress(system):
            report = system.write(attempt, common.deadline(), dry_run=True)
    except UnsafeError as refusal:
        for name, fault in refusal.extra.get("faults", {}).items() if classes else ():
            terminal.say(f"{name}: " + (f"no; {fault}" if fault else "yes"), sys.stdout)
        raise
    status, found, contexts = outcome[-1]
    terminal.show_warnings(report)
    terminal.show_status(status, classes)
    terminal.show_clashes(found, sys.stdout)
    terminal.show_unsatisfiable(contexts)
    raise typer.Exit(0 if status.consistent else 1)


@command
def explain(
    common: Common, quad: o.Quad = None, clash: o.Clash = None, graph: o.Graph = None, format: o.ProofFormat = "text"
) -> None:
    """Prove a quad, or a context's clashes, down to asserted quads."""
    if (quad is None) == (clash is None):
        raise typer.BadParameter("give either --quad or --clash")
    as_json = choice("format", format, ("text", "json")) == "json"
    parsed, context = None if quad is None else parse_quad(quad), arguments.graph(clash) or ""
    with common.opened() as system:
        deadline = common.deadline()
        common.load(system, deadline, graph)
        found = [system.explain(parsed, deadline)] if parsed else system.explain_clashes(context, deadline)
    for proof in found:
        terminal.say(json.dumps(proof, default=vars) if as_json else "\n".join(terminal.proof_lines(proof)), sys.stdout)


@app.command()
def token() -> None:
    """Print a new token, and its digest for the access file."""
    secret = access.new_token()
    terminal.say(f"token:  {secret}\ndigest: {access.digest(secret.encode())}", sys.stdout)


for _function in (store_commands.update, store_commands.contexts, store_commands.rules):
    store_command(_function)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"quadchase {metadata.version('quadchase')}", sys.stdout)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Searching the imported modules for garbage, now and at exit, would take a tenth of a short command's time.
    gc.freeze()
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    terminal.escape_what_cannot_be_encoded()
    parsing.pass_over_service_links()
    # Typer prepares every flag of every command that it knows.
    named = [one for one in app.registered_commands if one.callback and sys.argv[1:2] == [one.callback.__name__]]
    app.registered_commands = named or app.registered_commands
    try:
        # On Windows, Typer would expand each argument, and take a query's $path for a variable of the environment.
        app(prog_name="quadchase", windows_expand_args=False)
    except QuadchaseError as error:
        terminal.say(f"error ({error.code}): {error}")
        sys.exit(1)
    except OSError as error:
        terminal.say(f"error: {error}")
        sys.exit(1)
