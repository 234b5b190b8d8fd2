"""`ftmdsl view` as users run it."""

import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from PIL import Image

from ftmdsl.views import colours
from ftmdsl.views.page import checkpoints
from tests.support import RULES, command
from tests.views.support import COUNTER, HARDENED, HOSTILE, HOSTILE_INPUT, INCREMENT, view


def texts(path):
    """This also shows that the file is well formed."""
    nodes = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(node.itertext()) for node in nodes]


def drawn(tmp_path, *arguments, status=0):
    result = view(*arguments, "-o", tmp_path / "out.svg")
    assert result.exit_code == status, result.output
    return texts(tmp_path / "out.svg")


def written(tmp_path, text):
    (tmp_path / "m.ftr").write_text(text, encoding="utf-8")
    return tmp_path / "m.ftr"


def test_a_short_run_is_written_out_cell_by_cell(tmp_path):
    found = drawn(tmp_path, INCREMENT, "--input", "1011")
    assert {"increment: halted after 8 steps", "step", "cell", "c.Bit = 1", "head"} <= set(found)
    assert "_1011__" * 6 + "_1010__" + "_1000__" + "_1100__" in "".join(found)
    assert "Seek" * 5 + "Carry" * 3 + "Done" in "".join(found)


def test_a_window_of_steps_and_cells(tmp_path):
    found = drawn(tmp_path, INCREMENT, "--input", 1011, "--from", 6, "--to", 7, "--cells", "1:3")
    assert "010" + "000" + "c.Bit" in "".join(found)


@pytest.mark.parametrize("suffix", ["png", "svg", "html"])
def test_the_same_command_writes_the_same_bytes(tmp_path, suffix):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        assert view("1RB1LB_1LA1RZ", "-o", path).exit_code == 0
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_machine_that_never_halts_gets_a_default_length(tmp_path):
    result = view(COUNTER, "--from", 500, "-o", tmp_path / "out.svg")
    assert "still running after 2,500 steps" in result.stdout
    assert "--max-steps" in result.stderr


def test_a_burst_is_shown_being_repaired(tmp_path):
    options = HARDENED, "--input", "1", "--fault-at", 3005, "--adversary", "stealth", "--seed", 3
    assert {
        "(b) The burst, after 3,005 steps",
        *("colony 0", "colony border", "workspace, swept right", "a zig", "burst", "alarm"),
        *("island (a spoiled cell)", "mended", "Locate", "Mark", "Plan", "Mop"),
        *("Start", "Home", "Done, Odd"),
    } <= set(drawn(tmp_path, *options))


def test_a_window_may_reach_past_the_simulated_machines_halt(tmp_path):
    options = HARDENED, "--input", "1", "--fault-gap", "V", "--from", 3_000_000, "--to", 3_000_010
    assert {"3,000,010", "Done, Odd"} <= set(drawn(tmp_path, *options))


def test_a_png_has_the_colours_of_its_legend(tmp_path):
    assert (
        view(INCREMENT, "--input", "10", "--fault-at", 1, "-o", tmp_path / "a.PNG").exit_code == 0
    )
    with Image.open(tmp_path / "a.PNG") as image:
        found = {"#" + bytes(rgb).hex() for _, rgb in image.convert("RGB").getcolors()}
    assert {colours.BURST, *colours.palette(["_", "0", "1"], "_")} <= found


def test_a_replay_file_is_drawn_as_the_run_that_made_it(tmp_path):
    options = RULES / "classics" / "parity.ftr", "--input", "1011", "--fault-at", 3, "--seed", 2
    assert command("run", *options, "--record", tmp_path / "r.json").returncode == 0
    found = drawn(tmp_path, tmp_path / "r.json")
    assert "burst" in found
    # Only the title differs: a replay is judged, and this burst has put the run off course.
    assert "at step 7, it is not true that" in " ".join(found)
    assert set(drawn(tmp_path, *options)) - set(found) == {"parity: halted after 7 steps"}
    refused = view(tmp_path / "r.json", "--input", "1", "-o", tmp_path / "x.svg")
    assert (refused.exit_code, "its own input" in refused.stderr) == (2, True)

    document = json.loads((tmp_path / "r.json").read_text())
    (tmp_path / "r.json").write_text(json.dumps(document | {"broke": None}), "utf-16")
    assert "at step 7, it is not true that" in " ".join(drawn(tmp_path, tmp_path / "r.json"))
    document["bursts"][0]["faults"][0]["state"] = {"Stage": "Nowhere"}
    (tmp_path / "r.json").write_text(json.dumps(document))
    spoiled = view(tmp_path / "r.json", "-o", tmp_path / "x.svg")
    assert (spoiled.exit_code, "does not fit this machine" in spoiled.stderr) == (1, True)


def test_a_run_that_traps_is_drawn_up_to_the_trap(tmp_path):
    machine = written(tmp_path, "machine m\nstate:\n    N: 0..3\nrule Main:\n    N++\n")
    assert "trapped after 3 steps" in " ".join(drawn(tmp_path, machine, status=1))


@pytest.mark.parametrize("suffix", ["svg", "html"])
def test_a_machine_with_no_field_and_no_step(tmp_path, suffix):
    machine = written(tmp_path, "machine m\nrule Main:\n    halt\n")
    assert "halted after 0 steps" in view(machine, "-o", tmp_path / f"out.{suffix}").stdout


def test_symbols_stay_text(tmp_path):
    options = written(tmp_path, HOSTILE), "--input", HOSTILE_INPUT
    found = drawn(tmp_path, *options)
    symbols = ["</script>", "$x$", "$\\nonsense{$", "<!--", "&amp;", '"\\u0007"', "漢"]
    assert {f"c.Sym = {symbol}" for symbol in symbols} <= set(found)
    assert view(*options, "-o", tmp_path / "out.png").exit_code == 0


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--field", "c.Bat"], 2, "did you mean `c.Bit`?"),
        (["--cells", "5:1"], 2, "expected FIRST:LAST"),
        (["--from", 5, "--to", 4], 2, "--to is before --from"),
        (["--close-up", 1], 2, "has 0 bursts"),
        (["--from", 50], 1, "there is no step 50 to show (increment: halted after 2 steps)"),
        (["--input", "12"], 1, "2"),
    ],
)
def test_mistakes_are_named_and_lose_nothing(tmp_path, options, status, message):
    (tmp_path / "out.png").write_text("earlier")
    result = view(INCREMENT, "-o", tmp_path / "out.png", *options)
    assert result.exit_code == status
    assert message in result.stderr
    assert (tmp_path / "out.png").read_text() == "earlier"


def test_a_page_refuses_a_tape_that_a_browser_could_not_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "MOST_TAPE_VALUES", 5_000)
    result = view("1RA1RA", "--max-steps", 6_000, "-o", tmp_path / "out.html")
    assert (result.exit_code, "limit of 5,000 cells" in result.stderr) == (1, True)


def test_help_imports_none_of_the_extra():
    script = (
        "import sys, ftmdsl.cli.view; print({'numpy', 'matplotlib', 'pygments'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
