"""Which files a load takes, and what it says of the others."""

import hashlib
import json

import pytest

from quadchase import QuadchaseError, QuadSystem
from quadchase.system import loading, sources
from quadchase.terms import RDF

LINE = "<a:s> <a:p> [] .\n"
FILLER = "x" * 2_000_000


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_what_is_hidden_linked_or_missing_is_named(tmp_path):
    quiet = ["in/.git/x.ttl", "in/.DS_Store", "in/._a.ttl", "in/.cache/notes.txt", "in/.data/b.ttl"]
    write(tmp_path, dict.fromkeys(["in/a.ttl", "in/.well-known/void.ttl", "in/.c.ttl", "out/d.ttl", *quiet], LINE))
    folder = tmp_path / "in"
    for name, target in {"b.ttl": ".data/b.ttl", "more": "../out", "lost.ttl": "none.ttl", "loop": "."}.items():
        (folder / name).symlink_to(target)
    files, warnings = sources.expand([folder])
    assert [file.name for file in files] == ["a.ttl", "b.ttl"]
    named = [text.split(": ")[1].replace(f"{folder}/", "") for text in warnings]
    assert named == ["lost.ttl (a broken link, or no permission)", ".c.ttl, .well-known/void.ttl", "more"]
    files, warnings = sources.expand([folder, folder / "more", folder / ".well-known", folder / ".c.ttl"])
    assert (len(files), len(warnings)) == (5, 1)


def test_the_files_of_an_indexed_store_are_passed_over_in_silence(tmp_path):
    write(tmp_path, {"a.ttl": "<a:s> <a:p> 1 ."})
    with QuadSystem(store=tmp_path / "kg.db") as system:
        system.query("ASK {}")
        assert {"kg.db", "kg.db.index", "kg.db.wal"} <= {path.name for path in tmp_path.iterdir()}
        assert system.load(tmp_path).warnings == []
        write(tmp_path, {"notes.index": "my notes", "kg.db.txt": ""})
        (warning,) = sources.expand([tmp_path])[1]
        assert warning.startswith("passed over 2 files")


def test_a_folder_with_nothing_to_load_says_what_it_has(tmp_path):
    write(tmp_path, {".hidden/a.ttl": LINE})
    with pytest.raises(QuadchaseError) as caught:
        sources.expand([tmp_path])
    assert ".hidden/a.ttl" in caught.value.hint


@pytest.mark.parametrize(
    "text",
    [
        '{"name": "x", "scripts": {"build:css": "y"}, "dependencies": {"@types/node": "1"}}',
        '{"name": "x", "lint:fix": true}',
        '{"version": 1, "remote": {"https://example.org/a.js": "1"}}',
        '{\n// why\n"paths": {"@app": ["a"], "a:b": 1},}',
        '/* why */ {"tags": ["@id"]}',
        "",
        "null",
    ],
)
def test_plain_json_is_passed_over(tmp_path, text):
    write(tmp_path, {"a.ttl": LINE, "b.json": text})
    files, [warning] = sources.expand([tmp_path])
    assert (len(files), "b.json (plain JSON" in warning) == (1, True)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", json.dumps({"about": FILLER, "@context": {"about": "a:about"}})),
        ("a.json", json.dumps([{"about": FILLER}, {"size": 1, "http://example.org/p": 1}])),
        ("a.json", '{"@context": {}, // broken'),
        ("a.json", '{"a:p": broken'),
        ("a.xml", f'<A xmlns="a:"><p>{FILLER}</p><p xmlns:r="{RDF.base}" r:resource="a:o"/></A>'),
    ],
    ids=range(5),
)
def test_what_is_meant_as_rdf_is_taken_however_late_that_shows(tmp_path, name, text):
    write(tmp_path, {name: text})
    assert sources.expand([tmp_path]) == ([tmp_path / name], [])


@pytest.mark.parametrize("first", [False, True])
def test_skipping_bad_lines_does_not_make_a_file_new(tmp_path, first):
    write(tmp_path, {"a.ttl": LINE})
    with QuadSystem() as system:
        assert [system.load(tmp_path, skip_bad_lines=flag).added for flag in (first, not first)] == [1, 0]


@pytest.mark.parametrize("flag", [False, True])
def test_the_digests_of_older_stores_are_known(tmp_path, monkeypatch, flag):
    write(tmp_path, {"a.ttl": LINE})
    path = (tmp_path / "a.ttl").resolve()
    older = hashlib.sha256((repr((str(path), None, path.as_uri(), flag)) + LINE).encode()).hexdigest()
    with QuadSystem() as system:
        with monkeypatch.context() as patch:
            patch.setattr(loading, "_digests", lambda *_: [older])
            assert system.load(path).added == 1
        assert [system.load(path, skip_bad_lines=now).added for now in (False, True)] == [0, 0]
