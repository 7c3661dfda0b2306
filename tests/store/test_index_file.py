"""FILE.index only saves time. Whatever happens to it, or to the disk, no answer changes."""

import errno
import os
import random
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from executors import statements
from indexes import answer, assert_shows, builds, index_of, settle, stored
from quadchase import QuadSystem
from quadchase.store.index import file, keeper
from support import PREFIXES, ask, system_with

DATA = ":g { :Cat rdfs:subClassOf :Pet . :tom a :Cat ; :name 'Tom' ; :likes :ann . :ann :likes :bob }"


def saved(path, data):
    with system_with(data, store=path) as system:
        index_of(system)
        settle(system)
    return Path(f"{path}.index").read_bytes()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    saved(folder / "db", DATA)
    return folder


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy") / "db"


@pytest.fixture
def index(store):
    return store.with_name("db.index")


def reopened(store, **options):
    """Checks the index and the answers after a restart, and gives the number of builds that it took."""
    with builds() as begun, QuadSystem(store=store, **options) as system:
        version = stored(system)
        assert version.answer
        assert answer(system) == version.answer
        assert_shows(index_of(system), version)
        settle(system)
        with statements() as made:
            assert answer(system) == version.answer
        assert not made
    return len(begun)


def test_a_sound_file_spares_the_build(store):
    assert reopened(store) == 0


def flipped(data, place):
    changed = bytearray(data)
    changed[place] ^= 4
    return bytes(changed)


DAMAGE = {
    "empty": lambda data: b"",
    "cut in the heading": lambda data: data[:20],
    "cut in the middle": lambda data: data[: len(data) // 2],
    "without its last byte": lambda data: data[:-1],
    "longer": lambda data: data + b"\0",
    "a wrong bit in a fact": lambda data: flipped(data, data.index(b"]\n") + 2),
    "a wrong bit in a text": lambda data: flipped(data, data.index(b"Tom")),
    "of another layout": lambda data: data.replace(b"\n[", b"\n[9", 1),
}


@pytest.mark.parametrize("damage", ["deleted", *DAMAGE])
def test_a_damaged_file_is_made_anew(store, index, damage):
    sound = index.read_bytes()
    index.unlink()
    if damage != "deleted":
        index.write_bytes(DAMAGE[damage](sound))
    assert reopened(store) == 1
    assert index.read_bytes().split(b"\n")[:2] == sound.split(b"\n")[:2]
    assert len(index.read_bytes()) == len(sound)


def test_a_file_that_is_cut_while_the_store_is_open(store, index):
    with QuadSystem(store=store) as system:
        wanted = answer(system)
        os.truncate(index, 0)
        assert answer(system) == wanted == stored(system).answer


def test_a_stale_file(store):
    with QuadSystem(store=store) as system:
        system.update(PREFIXES + "DELETE DATA { GRAPH :g { :tom :likes :ann } }")
    assert reopened(store) == 1


# Each has the version and all the sizes of the original.
@pytest.mark.parametrize("change", [("'Tom'", "'Tim'"), (":ann :likes", ":tom :likes")], ids=["a text", "a fact"])
def test_the_file_of_another_store(store, index, tmp_path, change):
    foreign = saved(tmp_path / "other", DATA.replace(*change))
    assert foreign.split(b', "', 2)[:2] == index.read_bytes().split(b', "', 2)[:2]
    index.write_bytes(foreign)
    assert reopened(store) == 1


def test_a_backup_that_is_restored_under_the_file(store, tmp_path):
    with QuadSystem(store=store) as system:
        system.update(PREFIXES + "DELETE DATA { GRAPH :g { :tom :name 'Tom' } }")  # A backup leaves unused terms out.
        system.backup(tmp_path / "backup")
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :tom :likes :bob } }")
    reopened(store)
    shutil.copy(tmp_path / "backup", store)
    assert reopened(store) == 1
    with QuadSystem(store=store) as system:
        assert not ask(system, "GRAPH :g { { :tom :likes :bob } UNION { :tom :name 'Tom' } }")
        system.update(PREFIXES + "INSERT DATA { GRAPH :g { :tom :name 'Tom' } }")
        assert_shows(index_of(system), stored(system))


@pytest.mark.parametrize("kind", ["file", "folder", "pipe", "broken link"])
def test_what_is_not_an_index_is_left_alone(store, index, kind, caplog):
    index.unlink()
    {
        "file": lambda: index.write_text("my notes"),
        "folder": index.mkdir,
        "pipe": lambda: os.mkfifo(index),
        "broken link": lambda: index.symlink_to("nowhere"),
    }[kind]()
    before = index.lstat()
    assert reopened(store) == 1
    assert (index.lstat().st_ino, index.lstat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert "db.index is not an index" in caplog.text


def test_the_file_is_as_private_as_the_store(store, index):
    index.unlink()
    store.chmod(0o600)
    reopened(store)
    assert stat.S_IMODE(index.stat().st_mode) == 0o600


KILLED = """
import os, resource, signal, sys
from quadchase import QuadSystem
from quadchase.store.index import building

system = QuadSystem(store=sys.argv[1])
if sys.argv[2] == "sorting":
    building._fill_terms = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
else:
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
system.query("ASK {}")
"""


@pytest.mark.parametrize(("moment", "ending"), [("sorting", signal.SIGKILL), ("saving", signal.SIGXFSZ)])
def test_a_process_that_is_killed_in_mid_build(store, index, moment, ending):
    index.unlink()
    assert subprocess.run([sys.executable, "-B", "-c", KILLED, store, moment]).returncode == -ending
    assert index.exists() == (moment == "saving")
    assert (reopened(store), reopened(store)) == (1, 0)
    assert sorted(path.name for path in store.parent.iterdir()) == ["db", "db.index"]


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("obstacle", ["little room", "a full disk", "a read-only folder"])
def test_a_file_that_cannot_be_saved(store, index, obstacle, monkeypatch):
    index.unlink()

    def on_a_full_disk(path, mode, opener):
        os.close(opener(path, os.O_CREAT | os.O_WRONLY))
        return Path("/dev/full").open("wb")

    if obstacle == "little room":
        usage = shutil.disk_usage(store.parent)._replace(free=1 << 20)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    else:
        opening = on_a_full_disk if obstacle == "a full disk" else failing(errno.EROFS)
        monkeypatch.setattr(file, "open", opening, raising=False)
    assert reopened(store) == 1
    assert not index.exists()


def test_a_stale_file_in_a_read_only_folder(store, index, monkeypatch):
    index.write_bytes(stale := flipped(index.read_bytes(), -1))
    unlink = Path.unlink
    monkeypatch.setattr(Path, "unlink", lambda path, **how: (failing(errno.EROFS) if path == index else unlink)(path))
    assert reopened(store) == 1
    assert index.read_bytes() == stale


@pytest.mark.parametrize("writable", ["both", "the temporary folder", "neither"])
def test_the_folders_for_an_image_that_is_too_large_for_memory(store, writable, monkeypatch, caplog):
    create, used = tempfile.TemporaryFile, []

    def temporary(dir):
        if writable == "neither" or (dir == store.parent and writable != "both"):
            failing(errno.ENOSPC)()
        used.append(dir)
        return create(dir=dir)

    monkeypatch.setattr(keeper, "_IN_MEMORY", 0)
    monkeypatch.setattr(tempfile, "TemporaryFile", temporary)
    if writable != "neither":
        assert reopened(store) == 0
        assert used == [store.parent if writable == "both" else Path(tempfile.gettempdir())]
        return
    with QuadSystem(store=store) as system:
        assert answer(system) == stored(system).answer
        assert system.plan("ASK {}")["reason"] == "the index is not ready"
    assert caplog.text.count("no index could be made: [Errno 28]") == 1


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    """Products in 300 contexts, with a distinct term for each three quads, and long descriptions."""
    rng, path = random.Random(0), tmp_path_factory.mktemp("catalogue") / "db"
    products = (
        f":shop{number % 300} {{ :item{number} a :Kind{rng.randrange(20)} ; :about '{number} {'text ' * 800}' ; "
        f":price {rng.randrange(500)} ; :maker :maker{rng.randrange(50)} ; "
        f":like :item{rng.randrange(2000)}, :item{rng.randrange(2000)}, :item{rng.randrange(2000)} }}"
        for number in range(2000)
    )
    system_with("\n".join(products), store=path, regime="none").close()
    return path


def test_a_small_memory_limit_maps_the_image(catalogue):
    with QuadSystem(store=catalogue, memory_limit="80MB") as system:
        system.update(PREFIXES + "INSERT DATA { :item1 :price 1 }")
        index = index_of(system)
        settle(system)
        assert index.lexicon._block.size() > 8_000_000  # Only a mapped file has a size.
        assert_shows(index, stored(system))
        assert ask(system, f"GRAPH :shop7 {{ :item7 :about '7 {'text ' * 800}' }}")


def test_the_index_takes_40_bytes_a_quad_beside_the_texts(catalogue):
    with QuadSystem(store=catalogue) as system:
        index_of(system)
        settle(system)
        with system._transactions.reading(system._deadline()) as snapshot:
            quads = snapshot.session.value("SELECT count(*) FROM quads")
            texts = snapshot.session.value("SELECT sum(strlen(text)) FROM terms")
    assert Path(f"{catalogue}.index").stat().st_size - texts <= 40 * quads
