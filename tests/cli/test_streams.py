"""Standard input and output that are closed, full, or in another encoding."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import RULES

FTMDSL = [sys.executable, "-m", "ftmdsl"]


@pytest.mark.parametrize("arguments", [["--help"], ["run", RULES / "beavers/bb5.ftr", "--trace"]])
def test_a_closed_pipe_ends_the_command_as_it_ends_other_programs(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*FTMDSL, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("arguments", [["--help"], ["convert", "1RA1RZ"]])
def test_output_that_cannot_be_written_is_one_error(tmp_path, arguments):
    (tmp_path / "file").touch()
    with (tmp_path / "file").open() as only_to_read:
        done = subprocess.run([*FTMDSL, *arguments], stdout=only_to_read, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"error: [Errno 9] Bad file descriptor\n")


@pytest.mark.parametrize("arguments", [["fmt"], ["fmt", "-"], ["lsp"]])
def test_closed_input_is_an_error(arguments):
    done = subprocess.run(
        [*FTMDSL, *arguments], capture_output=True, preexec_fn=lambda: os.close(0)
    )
    assert done.returncode in (1, 2)
    assert b"standard input" in done.stderr


def test_fmt_prints_what_it_reads_from_a_pipe(ftmdsl):
    reader, writer = os.pipe()
    os.write(writer, b"const   K=1\n")
    os.close(writer)
    assert ftmdsl("fmt", f"/dev/fd/{reader}").stdout == "const K = 1\n"
    os.close(reader)


def test_a_patch_gives_what_fmt_would_write(ftmdsl):
    text = "# é\nconst   K=1\nconst L = 2\n"
    samples = {
        "crlf.ftr": text.replace("\n", "\r\n").encode(),
        "cr.ftr": text.replace("\n", "\r").encode(),
        "mixed ends.ftr": text.replace("\n", "\r\n", 2).encode(),
        "marked.ftr": text.encode("utf-8-sig"),
        "legacy.ftr": text.encode("cp1252"),
        "β.ftr": "rule Main:\n  β←1".encode(),
    }
    for folder in (Path("patched"), Path("formatted")):
        folder.mkdir()
        for name, data in samples.items():
            (folder / name).write_bytes(data)
    ftmdsl("fmt", "formatted")
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    patch = subprocess.run([*FTMDSL, "fmt", "--diff", "patched"], capture_output=True, env=env)
    subprocess.run(["patch", "-p0"], input=patch.stdout, check=True)
    for name, data in samples.items():
        assert Path("patched", name).read_bytes() == Path("formatted", name).read_bytes() != data
