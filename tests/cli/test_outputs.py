"""No command destroys a file that it did not write, and none destroys its input."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from ftmdsl import Error
from ftmdsl.outputs import CHART, CONVERTED, REPLAY, VIEW, Output
from tests.support import ROOT, RULES

ONE, OTHER = "1RB1LB_1LA1RZ", "1RB1LA_0LA1RZ"
FORMATS = ["ftr", "yaml", "morphett", "jflap", "dot", "bbchallenge"]
# Written by version 0.1.0.
OLD_PICTURES = Path(__file__).with_name("pictures_0.1.0")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.mark.parametrize("target", FORMATS)
def test_a_script_converts_onto_its_own_output(ftmdsl, target):
    for machine in (ONE, OTHER, ONE):
        assert ftmdsl("convert", machine, "--to", target, "-o", "out").status == 0
        assert Path("out").read_text() == ftmdsl("convert", machine, "--to", target).stdout
    assert os.listdir() == ["out"]


@pytest.mark.parametrize("target", FORMATS)
def test_output_from_elsewhere_is_replaced_and_a_copy_kept(ftmdsl, target):
    old = ftmdsl("convert", ONE, "--to", target).stdout.replace("\n", "\r\n").encode()
    Path("out").write_bytes(old)
    done = ftmdsl("convert", OTHER, "--to", target, "-o", "out")
    (copy,) = Path().glob(".out.*.bak")
    assert (done.status, copy.read_bytes()) == (0, old)
    assert f"its old content is kept in {copy}" in done.stderr
    assert Path("out").read_text() == ftmdsl("convert", OTHER, "--to", target).stdout


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("mine.ftr", "machine mine\nrule Main: halt\n"),
        ("mine.yaml", "# mine\nblank: ' '\n"),
        ("mine.bbchallenge", f"{OTHER} halts\n"),
        ("mine.dot", "\0\1\2"),
    ],
)
def test_a_file_of_the_users_needs_force(ftmdsl, name, text):
    Path(name).write_text(text)
    done = ftmdsl("convert", ONE, "-o", name)
    assert (done.status, Path(name).read_text()) == (1, text)
    assert "is not the output of `ftmdsl convert`" in done.stderr
    assert ftmdsl("convert", ONE, "-o", name, "--force").status == 0
    assert Path(name).read_text() != text


@pytest.mark.parametrize("target", FORMATS)
def test_output_that_was_edited_needs_force(ftmdsl, target):
    arguments = "convert", ONE, "--to", target, "-o", "out"
    ftmdsl(*arguments)
    edited = Path("out").read_text() + OTHER + "\n"
    Path("out").write_text(edited)
    done = ftmdsl(*arguments)
    assert (done.status, Path("out").read_text()) == (1, edited)
    assert "has been changed since ftmdsl wrote it" in done.stderr
    assert ftmdsl(*arguments, "--force").status == 0


def test_what_version_control_does_to_an_output_is_no_edit(ftmdsl):
    path = Path("m.yaml")
    path.touch()
    ftmdsl("convert", ONE, "-o", path)
    first = path.read_bytes()
    ftmdsl("convert", OTHER, "-o", path)
    path.write_bytes(first.replace(b"\n", b"\r\n"))
    assert ftmdsl("convert", OTHER, "-o", path).status == 0
    path.write_text(ftmdsl("convert", "1RA1RZ", "--to", "yaml").stdout)
    assert ftmdsl("convert", "1RA1RZ", "-o", path).status == 0
    assert os.listdir() == ["m.yaml"]


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("victim", ["bb2.ftr", "beaver.ftr"])
@pytest.mark.parametrize(("name", "output"), [("convert", "x.yaml"), ("view", "x.html")])
def test_an_input_is_refused_under_any_name(ftmdsl, link, victim, name, output):
    shutil.copytree(RULES / "beavers", ".", dirs_exist_ok=True)
    link(victim, output)
    done = ftmdsl(name, "bb2.ftr", "-o", output, "--force")
    assert (done.status, f"is an input of this command (as {victim})" in done.stderr) == (2, True)
    assert Path(victim).read_bytes() == (RULES / "beavers" / victim).read_bytes()


def test_a_list_is_an_input_when_one_line_of_it_is_named(ftmdsl):
    Path("list").write_text(f"{ONE}\n{OTHER}\n")
    assert ftmdsl("convert", "list:2", "--to", "bbchallenge", "-o", "list").status == 2


@pytest.mark.parametrize("name", ["x.html", "x.svg", "x.png"])
def test_a_view_replaces_only_a_view(ftmdsl, name):
    Path(name).write_text("<!DOCTYPE html>\n<svg>mine</svg>")
    assert "is not a picture or a page" in ftmdsl("view", ONE, "-o", name).stderr
    assert ftmdsl("view", ONE, "-o", name, "--force").status == 0
    assert VIEW.describes(Path(name).read_bytes().replace(b"\r\n", b"\n"))


def test_each_kind_knows_the_files_of_the_first_release(tmp_path):
    samples = dict.fromkeys(OLD_PICTURES.glob("view.*"), VIEW)
    samples |= dict.fromkeys(OLD_PICTURES.glob("chart.*"), CHART)
    samples[ROOT / "tests" / "faults" / "format_1.replay.json"] = REPLAY
    assert len(samples) == 5
    for path, own_kind in samples.items():
        copy = Path(shutil.copy(path, tmp_path))
        for kind in {CONVERTED, VIEW, CHART, REPLAY} - {own_kind}:
            with pytest.raises(Error, match="exists and is not"):
                Output(copy, kind).check()
        Output(copy, own_kind).write(b"new")
        assert copy.read_bytes() == b"new"


def test_a_pipe_is_written_into(ftmdsl):
    os.mkfifo("pipe.yaml")
    reader = os.open("pipe.yaml", os.O_RDONLY | os.O_NONBLOCK)
    done = ftmdsl("convert", ONE, "-o", "pipe.yaml")
    received = os.read(reader, 10_000).decode()
    os.close(reader)
    assert (done.status, done.stdout, Path("pipe.yaml").is_fifo()) == (0, "", True)
    assert received == ftmdsl("convert", ONE, "--to", "yaml").stdout


def test_a_device_is_written_into(ftmdsl):
    terminal, device = os.openpty()
    os.symlink(os.ttyname(device), "terminal")
    assert ftmdsl("convert", ONE, "--to", "bbchallenge", "-o", "terminal").status == 0
    assert os.read(terminal, 100).split() == [ONE.encode()]
    assert Path("terminal").is_char_device()
    os.close(terminal)
    os.close(device)


def test_standard_output_under_a_name_is_appended_to(tmp_path):
    (tmp_path / "stdout").symlink_to("/dev/fd/1")
    (tmp_path / "log").write_text("before\n")
    arguments = "convert", ONE, "--to", "bbchallenge", "-o", tmp_path / "stdout"
    with (tmp_path / "log").open("a") as log:
        subprocess.run([sys.executable, "-m", "ftmdsl", *arguments], stdout=log, check=True)
    assert (tmp_path / "log").read_text() == f"before\n{ONE}\n"


@pytest.mark.parametrize(
    "arguments",
    [
        ["build", "."],
        ["fmt", "."],
        ["run", "loop.ftr"],
        ["new", "loop.ftr"],
        ["convert", ONE, "-o", "loop.ftr"],
        ["convert", ONE, "-o", "loop.ftr/x.yaml", "--force"],
        ["build", RULES / "beavers" / "bb2.ftr", "-o", "loop.ftr"],
    ],
)
def test_a_loop_of_links_is_an_error(ftmdsl, arguments):
    os.symlink("loop.ftr", "loop.ftr")
    done = ftmdsl(*arguments)
    assert (done.status, "Too many levels of symbolic links" in done.stderr) == (1, True)
    assert os.readlink("loop.ftr") == "loop.ftr"


def test_a_rewritten_file_keeps_its_mode_and_its_other_names(ftmdsl):
    for name in ("a.ftr", "b.ftr"):
        Path(name).write_text("const   K=1\n")
        Path(name).chmod(0o640)
    os.link("a.ftr", "twin")
    ftmdsl("fmt", ".")
    assert Path("twin").read_text() == Path("b.ftr").read_text() == "const K = 1\n"
    assert {stat.S_IMODE(os.stat(name).st_mode) for name in os.listdir()} == {0o640}


@as_root
def test_a_rewritten_file_keeps_its_owner(ftmdsl):
    Path("a.ftr").write_text("const   K=1\n")
    os.chown("a.ftr", 1234, 5678)
    assert ftmdsl("fmt", "a.ftr").stdout == "formatted a.ftr\n"
    assert (os.stat("a.ftr").st_uid, os.stat("a.ftr").st_gid) == (1234, 5678)
