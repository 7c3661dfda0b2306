"""The flags that say what a command works on. Settings are declared in `system.settings` and `server.policy`."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(
    name: str, meaning: str, metavar: str | None = None, *aliases: str, panel: str | None = None, **more: Any
) -> Any:
    """A flag that can also be set by the variable QUADCHASE_ and its name in capitals."""
    variable = "QUADCHASE_" + name.partition("/")[0].upper().replace("-", "_")
    return typer.Option(
        f"--{name}", *aliases, help=meaning, metavar=metavar, envvar=variable, rich_help_panel=panel, **more
    )


Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[PATH]...", help="RDF, .rules or .srl files, folders of them, or - for standard input."),
]
Graph = Annotated[
    str | None, flag("graph", "The context for triples that name none; for export, the one to write.", "IRI")
]
Base = Annotated[str | None, flag("base", "The base of relative IRIs; by default, each file's own address.", "IRI")]
SkipBadLines = Annotated[bool, flag("skip-bad-lines", "Load the good statements, and report the rest.")]
Classes = Annotated[bool, flag("classes", "Also show each class of rules, and why it holds or not.")]
Empty = Annotated[bool, flag("empty", "Start with no data, in place of the example.")]
QueryText = Annotated[str | None, flag("query", "The query.", "TEXT", "-q")]
QueryFile = Annotated[Path | None, flag("file", "A file that holds the query, or -.", "FILE", "-f")]
Format = Annotated[
    str | None,
    flag(
        "format", "table, csv, tsv, json or xml; for quads, turtle, ntriples, nquads, trig, rdfxml or jsonld.", "NAME"
    ),
]
ProofFormat = Annotated[str, flag("format", "text, or json for the tree as data.", "NAME")]
Infer = Annotated[bool, flag("infer/--no-infer", "Whether inferred quads count.")]
Answers = Annotated[
    str, flag("answers", "certain; chase to show invented nodes; under owl-dl, possible or labelled.", "KIND")
]
UnionDefaultGraph = Annotated[bool, flag("union-default-graph", "Let the default graph be the union of all contexts.")]
Plan = Annotated[bool, flag("plan", "Run the query, and show its executor and steps in place of its result.")]
Quad = Annotated[str | None, flag("quad", "The quad to prove, as a line of N-Quads.", "LINE")]
Clash = Annotated[str | None, flag("clash", "The context whose clashes to prove; '' for the default graph.", "IRI")]
GraphPerFile = Annotated[bool, flag("graph-per-file", "Put each file's triples in a context named by its address.")]
Replace = Annotated[bool, flag("replace", "Replace the contexts that the files fill.")]
UpdateText = Annotated[str | None, flag("update", "The update.", "TEXT", "-u")]
UpdateFile = Annotated[Path | None, flag("file", "A file that holds the update, or -.", "FILE", "-f")]
OneContext = Annotated[str | None, flag("graph", "The context to show or change; '' for the default graph.", "IRI")]
Drop = Annotated[bool, flag("drop", "Remove all that the context asserts.")]
Reset = Annotated[bool, flag("reset", "Let the context follow the store's settings again, but for those given.")]
RuleSetName = Annotated[str | None, typer.Argument(metavar="[NAME]", help="The rule set to print or delete.")]
Delete = Annotated[bool, flag("delete", "Remove the rule set, with all that only it supported.")]
