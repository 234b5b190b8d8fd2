import signal
import subprocess
import sys
import threading

import pytest

from ftmdsl.watch import describe_change
from tests.support import command, model_of

MACHINE = 'machine {}\nimport "{}"\nstate:\n    n: 0..3\nrule Main:\n    Count\n'
COUNT = "rule Count:\n    n <- (n + 1) % 4\n"


@pytest.fixture
def watching(tmp_path):
    """Gives a function that waits for the next build, and returns what it printed."""
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "a.ftr").write_text(MACHINE.format("a", "../outside.ftr"))
    (tmp_path / "rules" / "b.ftr").write_text("machine b\nrule Main: halt\n")
    (tmp_path / "outside.ftr").write_text(COUNT)
    arguments = [sys.executable, "-m", "ftmdsl", "build", "rules", "--watch", "--backend", "table"]
    with subprocess.Popen(
        arguments,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        # A shell's background job starts deaf to Ctrl-C, and its children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        deadline = threading.Timer(120, process.kill)
        deadline.start()

        def next_build():
            printed = ""
            while not printed.endswith("watching for changes\n"):
                line = process.stdout.readline()
                assert line, printed
                printed += line
            return printed

        yield next_build
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
        deadline.cancel()


def test_it_rebuilds_what_a_save_affects_and_survives_errors(tmp_path, watching):
    def save(name, text):
        (tmp_path / "swap").write_text(text)
        (tmp_path / "swap").replace(tmp_path / name)
        return watching()

    assert watching().count("wrote") == 2
    table = tmp_path / "generated" / "a_table.py"
    first = table.read_text()

    printed = save("outside.ftr", COUNT.replace("(n + 1)", "(m + 1)"))
    assert printed.startswith("outside.ftr:2:11: error: unknown name `m`")
    assert table.read_text() == first

    printed = save("rules/b.ftr", "machine b\nrule Main: move 1\n")
    assert "wrote generated/b_table.py" in printed
    assert printed.endswith("there are errors; watching for changes\n")

    printed = save("outside.ftr", COUNT.replace("(n + 1) % 4", "min(n + 1, 3)"))
    assert printed.startswith("wrote generated/a_table.py\na: behaviour changed\n")
    assert "n = 3  old: n <- 0  new: n <- 3" in printed
    assert printed.endswith("generated is up to date; watching for changes\n")

    assert "cannot read later.ftr" in save("rules/c.ftr", MACHINE.format("c", "../later.ftr"))
    assert save("later.ftr", COUNT).startswith("wrote generated/c_table.py\ngenerated is up")
    assert command("build", "rules", "--check", "--backend", "table", cwd=tmp_path).returncode == 0


def test_watch_and_check_do_not_mix():
    assert command("build", "rules", "--watch", "--check").returncode == 2


def change(before, after):
    whole = "machine m\nstate:\n    n: 0..3\nrule Main: Count\n"
    return list(describe_change(model_of(whole + before), model_of(whole + after)))


def test_an_edit_that_changes_nothing_is_called_so():
    assert "only comments" in change(COUNT, "# new\n" + COUNT.replace(" + ", "+"))[0]
    verdict, proof = change(COUNT, COUNT.replace("n + 1", "n + 5"))
    assert verdict == "m: no change in behaviour"
    assert "ran all" in proof


def test_without_the_solver_it_names_what_was_edited(monkeypatch):
    for name in [each for each in sys.modules if each.startswith("ftmdsl.verification.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "z3", None)
    edited, advice = change(COUNT, COUNT.replace("1", "K") + "const K = 2\n")
    assert edited == "m: edited rule Count, const K"
    assert "`prove` extra" in advice


def test_a_plain_build_loads_no_optional_package(tmp_path):
    (tmp_path / "m.ftr").write_text("machine m\nrule Main: halt\n")
    done = command("build", ".", cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "lark" in imported
    assert not imported & {"z3", "pygls"}
