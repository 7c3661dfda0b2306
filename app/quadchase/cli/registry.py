"""Makes a function a command, with the flags that all commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import typer

from quadchase.cli import parsing, setting_flags, signals, startup
from quadchase.cli.common import Common
from quadchase.errors import UndeclaredPrefixError
from quadchase.system.api import SystemSettings

app = typer.Typer(
    help="A SPARQL endpoint that reasons in each named graph on its own.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _own_parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    """All but the first, which is made of other flags."""
    _, *parameters = inspect.signature(function).parameters.values()
    return [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]


def command(function: Callable[..., None], takes_paths: bool = True) -> Callable[..., None]:
    """Register a command. Its first parameter stands for the common flags, and a dataclass for those it declares."""
    for_paths = _own_parameters(Common) if takes_paths else []
    store, *for_store = setting_flags.parameters(SystemSettings)
    own: list[inspect.Parameter] = []
    groups: dict[str, type] = {}
    for parameter in _own_parameters(function):
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            own += setting_flags.parameters(parameter.annotation)
        else:
            own.append(parameter)

    @functools.wraps(function)
    def run(**given: Any) -> None:
        # SIGTERM is the ordinary way to stop a server.
        with signals.handled(terminated=0) if function.__name__ == "serve" else signals.handled():
            files = {parameter.name: given.pop(parameter.name) for parameter in for_paths}
            common = Common(setting_flags.take(SystemSettings, given), **files)
            if common.settings.engine != "spark":
                startup.do_without_pandas()
            for name, group in groups.items():
                given[name] = setting_flags.take(group, given)
            try:
                function(common, **given)
            except UndeclaredPrefixError as error:
                common.complete(error)
                raise

    parameters = [*for_paths[:1], store, *own, *for_paths[1:], *for_store]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return app.command(cls=parsing.Command)(run)


def store_command(function: Callable[..., None]) -> Callable[..., None]:
    """Register one that works on a store, and loads no files."""
    return command(function, takes_paths=False)
