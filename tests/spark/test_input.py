"""Files are parsed on the executors, in pieces, and read just as the default engine reads them."""

import gzip

import pytest

from clusters import Pair, state, written
from quadchase import QuadchaseError, QuadSystem
from support import EX, PREFIXES

pytestmark = [pytest.mark.spark, pytest.mark.usefixtures("spark")]
LINES = [f'_:b{n % 7} <{EX}p> "é😀 {n}\\n" <{EX}g{n % 3}> .' for n in range(40)]


@pytest.fixture(scope="module")
def spark_settings():
    """Pieces are shorter than some lines, and end within characters."""
    return {"spark.quadchase.pieceSize": "61"}


def test_syntaxes_encodings_and_line_ends(tmp_path):
    text = "\n".join([*LINES, "# a comment", "", f'<{EX}s> <{EX}p> "{"long " * 100}" .'])
    files = {
        "unix.nq": text.encode(),
        "windows.nq": text.replace("\n", "\r\n").encode("utf-8-sig"),
        "mac.nq": text.replace("\n", "\r").encode(),
        "wide.nq": text.encode("utf-16"),
        "packed.nq.gz": gzip.compress(text.encode()),
        "a b's {c}*.ttl": f"{PREFIXES} <relative> :p _:x . _:x :q 007 .".encode(),
        "empty.nt": b"",
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    pair = Pair(regime="none")
    report = pair.load(tmp_path, graph=EX + "rest")
    assert (report["read"], report["added"], len(report["warnings"])) == (5 * 41 + 2, 5 * 40 + 3, 1)
    assert pair.load(tmp_path, graph=EX + "rest")["added"] == 0


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_bad_line_has_its_number_in_the_whole_file(ending, tmp_path):
    path = tmp_path / "data.nq"
    path.write_bytes(ending.join([*LINES[:22], f"<{EX}s> <{EX}p> oops .", *LINES[22:], "<unfinished"]).encode())
    pair, errors = Pair(regime="none"), []
    for system in pair:
        with pytest.raises(QuadchaseError) as caught:
            system.load(path)
        errors.append(caught.value.as_dict())
    assert errors[1] == errors[0]
    assert (errors[1]["code"], errors[1]["line"]) == ("syntax", 23)
    assert [skip["line"] for skip in pair.load(path, skip_bad_lines=True)["skipped_lines"]] == [23, 42]


def test_bad_bytes_have_their_line_too(tmp_path):
    path = tmp_path / "data.nq"
    path.write_bytes("\n".join(LINES).encode().replace(b" 30", b"\xff"))
    with pytest.raises(QuadchaseError) as caught:
        QuadSystem(engine="spark").load(path)
    assert (caught.value.code, caught.value.line) == ("syntax", 31)


ANCESTORS = "RULE :up { ?x :parent [ a :Person ] } WHERE { ?x a :Person }"
TRANSITIVE = "RULE { ?x :parent ?z } WHERE { ?x :parent ?y . ?y :parent ?z }"


@pytest.mark.parametrize(
    ("options", "rules", "code", "words"),
    [
        ({"regime": "owl-dl"}, "", "unsupported", "does not run the regime owl-dl"),
        ({"regime": "none"}, ANCESTORS, "unsupported", "invents nodes without end"),
        ({"regime": "none"}, ANCESTORS + TRANSITIVE, "unsafe", "unsafe"),
        ({"regime": "none", "termination": "safe"}, ANCESTORS, "unsafe", "from :ann "),
        ({"on_clash": "reject"}, "RULE { ?x owl:differentFrom ?x } WHERE { ?x a :Person }", "inconsistent", "ann"),
        ({"max_derived": 1}, "RULE { ?x a :A, :B } WHERE { ?x a :Person }", "limit", "max-derived"),
        ({}, "RULE { ?x a :A } WHERE { ?x a :Person NOT { ?x a :B } }", "unsupported", "line 1 of 'main'"),
    ],
    ids=["owl-dl", "endless", "in no class", "unsafe", "clash", "cap", "query rule"],
)
def test_refusals(options, rules, code, words, tmp_path):
    system = QuadSystem(engine="spark", work_folder=tmp_path, **options)
    before, files = state(system), written(tmp_path, data_nq=":ann a :Person .", main_rules=rules)
    with pytest.raises(QuadchaseError, match=words) as caught:
        system.load(*files)
    assert (caught.value.code, state(system), sorted(tmp_path.iterdir())) == (code, before, files)
