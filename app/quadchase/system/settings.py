"""The settings of an open store, each declared once.

A field of `SystemSettings` is an argument of QuadSystem, a flag of every command, and an environment variable.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from quadchase.logic.configuration import Configuration
from quadchase.owl_dl.deciding.budget import BUDGET
from quadchase.system import arguments
from quadchase.system.sources import StrPath
from quadchase.system.transaction import Progress

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")

REASONING = "Reasoning"
LIMITS = "Limits"


@dataclass(frozen=True)
class Flag:
    """How a setting is given on the command line."""

    help: str
    metavar: str | None = None
    _: KW_ONLY
    name: str | None = None  # If not the field's.
    group: str | None = None  # Its heading in --help.
    type: Any = None  # Of what is typed, if not the field's. A dict is given as KEY=VALUE, once for each key.
    convert: Callable[[Any], Any] | None = None  # From what is typed to the field's value.
    min: int | None = None
    max: int | None = None

    def value(self, typed: Any) -> Any:
        if typed is None or self.convert is None:
            return typed
        return self.convert(typed)


def setting(default: Any, flag: Flag, remembered: bool = False) -> Any:
    """A field of a dataclass that has a flag. The default is given as it would be typed."""
    return field(default=flag.value(default), metadata={"flag": flag, "default": default, "remembered": remembered})


def _without_empty(names: list[str]) -> list[str]:
    return [name for name in names if name]


@dataclass
class SystemSettings:
    """Which store to open, how it reasons, and its limits. For a remembered setting, None keeps what the store has."""

    store: StrPath | None = setting(
        None, Flag("The store's file. Without it, the data lives in memory.", "FILE", type=Path)
    )
    _: KW_ONLY
    regime: str | None = setting(
        None, Flag("none, rdfs, horst, owl-rl or owl-dl. A new store has horst.", "R", group=REASONING), remembered=True
    )
    imports: Iterable[str] | None = setting(
        None,
        Flag(
            "A context whose quads every context takes as premises. Repeat for more; '' for none.",
            "IRI",
            group=REASONING,
            type=list[str],
            convert=_without_empty,
        ),
        remembered=True,
    )
    tautologies: bool | None = setting(
        None,
        Flag("Keep what holds of every graph.", name="tautologies/--no-tautologies", group=REASONING),
        remembered=True,
    )
    follow_imports: bool | None = setting(
        None,
        Flag(
            "Let owl:imports import the stored context that holds the ontology.",
            name="follow-imports/--no-follow-imports",
            group=REASONING,
        ),
        remembered=True,
    )
    termination: str | None = setting(
        None, Flag("auto, safe or cut: which rule sets are accepted.", "MODE", group=REASONING), remembered=True
    )
    cut_depth: int | None = setting(
        None,
        Flag("How many invented nodes deep a loop goes before it is cut. A new store has 5.", "N", group=REASONING),
        remembered=True,
    )
    on_clash: str | None = setting(
        None, Flag("report, or reject the write that causes a clash.", "MODE", group=REASONING), remembered=True
    )
    engine: str = setting(
        "duckdb",
        Flag("duckdb, spark to load files on a cluster, or the slow reference owlrl.", "NAME", group=REASONING),
    )
    spark_master: str | None = setting(
        None, Flag("Where Spark runs. By default, on this machine.", "URL", group=REASONING)
    )
    work_folder: StrPath | None = setting(
        None, Flag("For Spark's files. All its nodes must see it.", "DIR", group=REASONING, type=Path)
    )
    memory_limit: str | int | None = setting(
        None, Flag("For the database, such as 2GB. By default, 80% of the machine's.", "SIZE", group=LIMITS, type=str)
    )
    timeout: float | None = setting(
        None, Flag("For each request or command. A server gives SPARQL 300 by default.", "SECONDS", group=LIMITS)
    )
    max_derived: int = setting(
        100_000_000, Flag("The most derived quads that the store may hold.", "N", group=LIMITS, min=0)
    )
    budget: float = setting(
        BUDGET, Flag("For the tableau of owl-dl, in each query and each write.", "SECONDS", group=LIMITS, min=0)
    )
    json_ld_contexts: Mapping[str, StrPath] | None = setting(
        None, Flag("The file for a JSON-LD context. Repeat for more.", "URL=FILE", name="json-ld-context", type=dict)
    )
    progress: Progress | None = None
    allow_fetch: Iterable[str] | None = setting(
        None,
        Flag(
            "Let SERVICE, LOAD and JSON-LD contexts reach the addresses that start so. Repeat for more.",
            "PREFIX",
            type=list[str],
        ),
    )

    def __post_init__(self) -> None:
        self.timeout = arguments.seconds(self.timeout)
        self.allow_fetch = [self.allow_fetch] if isinstance(self.allow_fetch, str) else list(self.allow_fetch or ())
        if isinstance(self.imports, str):
            self.imports = [self.imports]
        elif self.imports:
            self.imports = list(self.imports)

    @property
    def path(self) -> Path | None:
        """The store's file, or None for a store in memory."""
        return None if self.store is None else Path(self.store)

    def applied(self, configuration: Configuration) -> Configuration:
        """The configuration, with the remembered settings that were given."""
        given = {name: getattr(self, name) for name in _REMEMBERED if getattr(self, name) is not None}
        for_contexts = {name: given.pop(name) for name in arguments.CONTEXT_SETTINGS if name in given}
        defaults = replace(configuration.defaults, **arguments.settings(for_contexts))
        return replace(configuration, defaults=defaults, **given)


_REMEMBERED = [one.name for one in fields(SystemSettings) if one.metadata.get("remembered")]


def with_arguments_of(make: Callable[P, T]) -> Callable[[Callable[[S, T], None]], Callable[Concatenate[S, P], None]]:
    """Let a method take the arguments of `make` in place of its result. Type checkers and `help` see them too."""

    def decorate(method: Callable[[S, T], None]) -> Callable[Concatenate[S, P], None]:
        def call(self: S, /, *args: P.args, **kwargs: P.kwargs) -> None:
            try:
                signature.bind(self, *args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{method.__qualname__}() {error}") from None
            method(self, make(*args, **kwargs))

        own, *_ = inspect.signature(method).parameters.values()
        taken = inspect.signature(make).parameters.values()
        signature = call.__signature__ = inspect.Signature([own, *taken], return_annotation=None)  # type: ignore[attr-defined]
        call.__annotations__ = {one.name: one.annotation for one in taken} | {"return": None}
        call.__name__, call.__qualname__ = method.__name__, method.__qualname__
        return call

    return decorate
