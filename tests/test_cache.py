import os
import shutil
import time
from pathlib import Path

import pytest

from ftmdsl import cache
from ftmdsl.building import Options, generate_all
from ftmdsl.engine.native import toolchain
from ftmdsl.syntax.grammar import lark_parser
from tests.support import RULES

SEVEN = "int seven(void) { return 7; }"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FTMDSL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def age(paths, days):
    for path in paths:
        os.utime(path, (0, time.time() - days * 86_400))


def refuse(*arguments):
    raise PermissionError


@pytest.mark.parametrize(
    "spoil", [lambda _: b"[]", lambda data: data[:-1], lambda data: data.replace(b"alt", b"alx")]
)
def test_spoiled_entries_are_made_again(folder, spoil):
    def results():
        parser = lark_parser.__wrapped__()
        built = generate_all([RULES / "beavers" / "bb2.ftr"], Options(backends=["c"]))
        return [token.type for token in parser.lex("halt")], built

    expected = results()
    entries = [path for path in folder.iterdir() if path.suffix != ".seal"]
    assert {path.name.partition("-")[0] for path in entries} == {"parser", "build"}
    spoiled = {path: spoil(path.read_bytes()) for path in entries}
    for path, data in spoiled.items():
        path.write_bytes(data)
    assert results() == expected
    assert all(path.read_bytes() != data for path, data in spoiled.items())


def test_an_entry_is_not_taken_for_another(folder):
    first, second = cache.Entry("test", 1), cache.Entry("test", 2)
    first.write(b"one")
    for suffix in ("", ".seal"):
        shutil.copy(f"{first.path}{suffix}", f"{second.path}{suffix}")
    assert (first.read(), second.read()) == (b"one", None)


def test_a_read_only_cache_is_read(monkeypatch):
    toolchain.load_library(SEVEN)
    # Modes do not stop root, so the calls that change anything are made to fail.
    monkeypatch.setattr(os, "utime", refuse)
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert toolchain.load_library(SEVEN + "\n").seven() == 7
    monkeypatch.setattr("subprocess.run", refuse)
    assert toolchain.load_library(SEVEN).seven() == 7


def test_an_entry_that_cannot_be_read_or_replaced_is_done_without(folder):
    toolchain.load_library(SEVEN)
    (library,) = folder.glob("*.so")
    library.unlink()
    library.mkdir()
    assert toolchain.load_library(SEVEN).seven() == 7


def test_writing_prunes_our_unused_files_and_no_others(folder):
    unused, used = cache.Entry("test", "unused"), cache.Entry("test", "used")
    unused.write(b"")
    used.write(b"")
    digest = "0123456789abcdef" * 2
    of_the_first_release = [f"build-{digest}.json", f"{digest}.so", "parser-1.3.1-cpython-311"]
    others = ["notes.txt", "libm.so", "build-1.json", f"photo-{digest}.jpg", "parser-notes"]
    for name in (*of_the_first_release, *others):
        (folder / name).touch()
    age(folder.iterdir(), cache.KEPT_DAYS + 1)
    used.read()
    for _ in range(100):
        used.write(b"")
    assert set(os.listdir(folder)) == {*others, used.path.name, f"{used.path.name}.seal"}


@pytest.mark.parametrize(("limit", "value"), [("KEPT_FILES", 4), ("KEPT_BYTES", 2_500)])
def test_past_a_limit_the_least_recently_used_go(folder, monkeypatch, limit, value):
    entries = [cache.Entry("test", number) for number in range(4)]
    for days, entry in enumerate(entries):
        entry.write(bytes(1_000))
        age(folder.glob(f"{entry.path.name}*"), days)
    entries[3].read()
    monkeypatch.setattr(cache, limit, value)
    cache.prune()
    assert [entry.read() is not None for entry in entries] == [True, False, False, True]
