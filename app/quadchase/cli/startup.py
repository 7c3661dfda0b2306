"""Keeps a command from importing what it never uses."""

import sys


class _NoPandas:
    """A finder of modules, for which pandas is not installed."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def do_without_pandas() -> None:
    """Where pandas is installed, pyarrow imports it at its first use, which takes as long as a small command."""
    sys.meta_path.insert(0, _NoPandas())
