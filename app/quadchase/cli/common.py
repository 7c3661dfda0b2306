"""The arguments that all commands share, and the store that they describe."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import typer

from quadchase.cli import options as o
from quadchase.cli import parsing, signals, terminal
from quadchase.errors import NotFoundError, QuadchaseError, UndeclaredPrefixError
from quadchase.system.api import (
    Deadline,
    System,
    SystemSettings,
    Write,
    WriteReport,
    arguments,
    decode_text,
    prefixes,
    sources,
)

T = TypeVar("T")


@dataclass
class Common:
    """What every command takes: the settings of the store, and the files to load into it."""

    settings: SystemSettings
    paths: o.Paths = None
    base: o.Base = None
    skip_bad_lines: o.SkipBadLines = False
    graph_per_file: o.GraphPerFile = False

    def __post_init__(self) -> None:
        if os.name == "nt":
            self.paths = [file for path in self.paths or () for file in parsing.expanded(path)]
            self.settings.store = self.store and self.store.expanduser()

    @property
    def store(self) -> Path | None:
        return self.settings.path

    def deadline(self) -> Deadline:
        return signals.deadline(self.settings.timeout)

    def opened(self, creating: bool = False) -> System:
        if not (self.paths or self.store or creating):
            raise typer.BadParameter("give a PATH or --store")
        if self.store and not (self.paths or creating or self.store.exists()):
            raise NotFoundError(f"there is no store {self.store}")
        return System.open(self.settings)

    def complete(self, error: UndeclaredPrefixError) -> None:
        """Put the namespace into the error's hint, if the store or one of the files has a prefix of that name."""
        if self.store and self.store.exists():
            with suppress(QuadchaseError), System.open(SystemSettings(self.store)) as system:
                if system.complete(error, self.deadline()):
                    return
        prefixes.complete_from_files(error, self.paths or ())

    def load_into(self, write: Write, graph: str | None, once: bool = True, replace: bool = False) -> None:
        if self.paths:
            write.load_files(
                self.paths,
                graph=graph,
                base=self.base,
                skip_bad_lines=self.skip_bad_lines,
                once=once,
                replace=replace,
                graph_per_file=self.graph_per_file,
            )

    def load(
        self, system: System, deadline: Deadline, graph: str | None = None, once: bool = True, replace: bool = False
    ) -> WriteReport:
        """Apply the settings and load the paths, as one write."""
        if not self.paths:
            terminal.show_hints(system.apply_settings(deadline))
            return WriteReport()
        return written(system, deadline, lambda write: self.load_into(write, graph, once, replace))


def written(system: System, deadline: Deadline, change: Callable[[Write], None]) -> WriteReport:
    """Make one write, and show its progress, its warnings and its clashes."""
    with terminal.progress(system):
        report = system.write(change, deadline)
    terminal.show_warnings(report)
    terminal.show_clashes(report.clashes)
    return report


def parsed_sparql(
    parse: Callable[[str, str | None], T], text: str | None, file: Path | None, flag: str, base: str | None
) -> T:
    """Of the text that was given by this flag, or in a file. By default, the base is the file's address."""
    if (text is None) == (file is None):
        raise typer.BadParameter(f"give either {flag} TEXT or -f FILE")
    if file is None:
        return parse(text or "", arguments.base(base))
    try:
        with sources.opened(file) as stream:
            source = decode_text(stream.read())
        address = None if file == sources.STANDARD_INPUT else file.resolve().as_uri()
        return parse(source, arguments.base(base) or address)
    except QuadchaseError as error:
        raise error.within(str(file)) from None
