"""Existential rules as people write them: ChaseBench's scenarios and three small cases, beside the first release."""

import io
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DATA, ROOT, Bench, Row, Run, command, in_turns

FIRST_RELEASE = "30696ac"
# The first release refuses these.
_CASES = ("head-holds-already", "independent-contexts")
_A_MOMENT = 2.0


def _first_release(bench: Bench) -> Path:
    folder = bench.folder / "first-release"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", FIRST_RELEASE, "app"], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder / "app"


def _timed(path: Path, package: Path = ROOT / "app") -> Run:
    run = command("env", f"PYTHONPATH={package}", sys.executable, "-m", "benchmarks.scenarios", path)
    return Run(float(run.output.split()[-1]))


def _beside_the_release(bench: Bench, work: str, path: Path, most: float | None) -> Row:
    ours, theirs = in_turns(lambda: _timed(path), lambda: _timed(path, _first_release(bench)), 3)
    return Row(work, ours.seconds, "the first release", theirs.seconds, most)


def chasebench(bench: Bench) -> Iterator[Row]:
    """Each run stops unless all queries give their rows, marked complete."""
    if not (folder := DATA / "chase").is_dir():
        return
    for name in ("npd", "ontology-256"):
        yield _beside_the_release(bench, f"ChaseBench's {name}: load", folder / name, 0.1)
    yield Row("ChaseBench's keys: load", _timed(folder / "keys").seconds, "a fixed limit", _A_MOMENT, 1)
    _timed(folder / "deep-100")  # The workload `deep` times it beside Nemo.


def loops(bench: Bench) -> Iterator[Row]:
    folder = ROOT / "tests/cases/existential"
    guarded = _beside_the_release(bench, "The case small-guarded", folder / "small-guarded.toml", None)
    yield guarded
    yield Row(guarded.work, guarded.ours, "a fixed limit", _A_MOMENT, 1)
    for name in _CASES:
        yield Row(f"The case {name}", _timed(folder / f"{name}.toml").seconds, "a fixed limit", _A_MOMENT, 1)
