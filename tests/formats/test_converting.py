import itertools
import math
import shutil
import subprocess
from string import ascii_uppercase
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ftmdsl
from ftmdsl.formats.exporting import export_model
from ftmdsl.formats.flattening import flatten
from ftmdsl.formats.tools.jflap.write import write as write_jflap
from ftmdsl.formats.tools.morphett import write as write_morphett
from ftmdsl.formats.tools.yaml.write import write as write_yaml
from ftmdsl.tokens import quote
from tests.formats.support import converted, machine, outcome, report
from tests.support import RULES, model_of

READ_AND_WRITTEN = ["ftr", "bbchallenge", "yaml", "morphett", "jflap"]
TWELVE = "1LL---_------_------_------_------_------_------_1RZ---_------_------_------_1LH---"


def notes(text, target):
    return [note.brief() for note in converted(text, target).notes]


@pytest.mark.parametrize("through", READ_AND_WRITTEN)
@pytest.mark.parametrize(
    ("text", "steps", "tape"), [("1RZ---", 1, "1"), ("------", 0, ""), (TWELVE, 3, "111")]
)
def test_through_every_format_and_back(text, steps, tape, through):
    there = converted(text, through).text
    assert outcome(there)[::2] == (steps, tape)
    assert converted(there, "bbchallenge").text == text + "\n"


@st.composite
def beavers(draw):
    states, symbols = draw(st.integers(1, 13)), draw(st.integers(2, 4))
    targets = ascii_uppercase[: states + 1] + "Z"
    entry = st.tuples(*map(st.sampled_from, ("0123"[:symbols], "LR", targets))).map("".join)
    rows = [[draw(entry | st.just("---")) for _ in range(symbols)] for _ in range(states)]
    # The other formats know only the symbols that some rule names.
    rows[0][-1] = draw(entry)
    return "_".join(map("".join, rows)) + "\n"


@settings(max_examples=20)
@given(beavers(), st.lists(st.sampled_from(READ_AND_WRITTEN), min_size=1, max_size=3, unique=True))
def test_a_beaver_survives_any_chain_of_formats(text, chain):
    current = text
    for target in chain:
        current = converted(current, target).text
        assert report(current, limit=40)["steps"] == report(text, limit=40)["steps"]
    assert converted(current, "bbchallenge").text == text


AWKWARD = [*"_ *;~!}□#,'\"\\<&-0:$\t\n\x85é🦀", "", "halt", "null", "--", "<<", "L", "q", "1RB1LB"]
AWKWARD += ["machine", "start state", "$INITIAL_TAPE: x", "NoRule", "a b", "01", "\u2028"]


@st.composite
def awkward_models(draw):
    names = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8"), max_size=3)
    states, symbols = (
        [quote(each) for each in draw(st.lists(names, min_size=2, max_size=4, unique=True))]
        for _ in range(2)
    )
    lines = ["machine m", f"state: q: {{{', '.join(states)}}}"]
    lines += [f"cell: Sym: {{{', '.join(symbols)}}}", "rule Main:", "    if false: pass"]
    for q, symbol in itertools.product(states[:-1], symbols):
        write, move, target = (draw(st.sampled_from(x)) for x in (symbols, (1, 0, -1), states))
        if draw(st.integers(0, 5)) < 5:
            effect = f"c.Sym <- {write}; move {move}; q <- {target}"
            lines.append(f"    elif q == {q} and c.Sym == {symbol}: {effect}")
    model = model_of("\n".join([*lines, "    else: halt"]))
    return model, draw(st.lists(st.sampled_from(model.input_field.values), max_size=4))


@settings(max_examples=60)
@given(awkward_models(), st.sampled_from([write_yaml, write_morphett, write_jflap]))
def test_any_names_survive_and_the_run_is_the_same(drawn, write):
    model, input = drawn
    grid = flatten(model, input)
    text, written = write(grid)
    original = ftmdsl.Machine(model).start(input, "python")
    original.advance(12)
    # A stay costs a second step where the format has none.
    steps, walk = 0, ftmdsl.Machine(model).start(input, "python")
    for _ in range(original.steps):
        before = walk.head
        walk.advance(1)
        steps += 1 + (write is write_yaml and walk.head == before)
    symbols = dict(zip(grid.symbols, written.symbols, strict=True))
    states = dict(zip(grid.states, written.states, strict=False))
    loaded = machine(text.encode())
    assert not [each for each in loaded.model.warnings if "start state" not in each.message]
    run = loaded.start(written.input if write is write_jflap else None, "python")
    run.advance(steps)
    assert (run.steps, run.head, run.halted) == (steps, original.head, original.halted)
    assert run.state["q"] == states[original.state["q"]]
    expected = [symbols[each] for each in original.track("Sym", -13, 17)]
    assert list(map(str, run.track("Sym", -13, 17))) == expected


def test_a_stay_becomes_two_steps_in_yaml():
    text = "0 _ a * 1\n1 a b r halt"
    assert outcome(converted(text, "yaml").text) == (3, "halt", "b")
    assert "step counts change" in notes(text, "yaml")[0]


@pytest.mark.parametrize(("target", "input"), [("yaml", None), ("jflap", "ab"), ("ftr", "ab")])
def test_added_states_walk_the_head_to_its_place(target, input):
    text = "0 b x r halt\n; $INITIAL_TAPE: a*b"
    assert outcome(converted(text, target).text, input) == (2, "halt", "ax")
    assert "walk it to cell 1" in notes(text, target)[0]


def test_morphett_keeps_the_head_on_a_last_line_without_a_break():
    text = "0 b x r halt\n; $INITIAL_TAPE: a*b\n"
    assert converted(text, "morphett").text.endswith("\n; $INITIAL_TAPE: a*b")


def test_nothing_is_lost_silently():
    text = "; why\n0 * ~ r halt-reject !\n; $INITIAL_TAPE: ab"
    assert notes(text, "jflap") == [
        "not carried over: breakpoints, comments",
        'wildcards now match only these symbols, to which --input can add: "_", "a", "b", "~"',
        'symbols are renamed: "_" is "□", "~" is "c"',
        'this format holds no input; it was: "ab"',
        "a final state accepts, so these halt for want of a rule: halt-reject",
    ]


def test_a_trap_becomes_a_missing_rule():
    text = "machine m\nstate: q: 0..2\nrule Main: q++; move 1"
    assert "where the machine traps, there is now no rule: 2 on _" in notes(text, "yaml")
    assert report(converted(text, "yaml").text)["no_rule"]


@pytest.mark.parametrize("target", ["yaml", "morphett", "jflap"])
@pytest.mark.parametrize(("word", "verdict"), [("abba", "Accept"), ("abb", "Reject")])
def test_several_fields_become_one_name(target, word, verdict):
    text = export_model(ftmdsl.load(RULES / "classics" / "palindrome.ftr").model, target).text
    assert verdict in report(text, word)["state"]


@pytest.mark.parametrize(
    ("fields", "target", "message"),
    [
        ("state: q: 0..30", "bbchallenge", "has 26 states, and this machine needs 31"),
        ("cell: Sym: 0..10", "bbchallenge", "has 10 symbols, and this machine needs 11"),
        ("cell: Sym: 0..10_000_000_000", "yaml", "too large to write as a table"),
    ],
)
def test_a_machine_that_does_not_fit_is_refused(fields, target, message):
    with pytest.raises(ftmdsl.Error, match=message):
        converted(f"machine m\n{fields}\nrule Main: move 1", target)


@pytest.mark.parametrize("count", [1, 2, 7, 16, 17, 60])
def test_jflap_states_do_not_overlap(count):
    text = f"machine m\nstate: q: 0..{count - 1}\nrule Main: q <- (q + 1) % {count}"
    root = ElementTree.fromstring(converted(text, "jflap").text)
    places = [[float(each.findtext(axis)) for axis in "xy"] for each in root.iter("state")]
    assert len(places) == count
    assert min(map(min, places)) >= 40
    assert all(math.dist(*pair) > 100 for pair in itertools.combinations(places, 2))


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_shows_names_as_they_are():
    name = '"\\N<b>&#65'
    text = converted(f"0 _ \\ r {name}\n{name} _ _ l halt", "dot").text
    drawn = subprocess.run(["dot", "-Tsvg"], input=text.encode(), capture_output=True, check=True)
    labels = {each.text for each in ElementTree.fromstring(drawn.stdout).findall(".//{*}text")}
    assert labels == {"0", name, "halt", "_ → \\, R", "_ → L"}


def test_a_compilers_output_is_written_a_state_a_line():
    lines = [f"s{n} = 1 R s{n + 1} 0 L s{n}" for n in range(120)] + ["s120 = 0 L HALT 1 L HALT"]
    text = converted("\n".join(lines), "ftr").text
    assert "\n    elif q == s7: Row(1, R, s8, 0, L, s7)\n" in text
    assert outcome(text) == (121, "HALT", "1" * 120)
    assert report(text, "01", limit=2)["tape"] == "1"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_tikz_compiles_and_names_stay_text(tmp_path):
    name = r"\input{x}%&$^~"
    text = converted(f"0 _ # r {name}\n{name} [ ] l 0\n{name} \\ é * {name}", "tikz").text
    (tmp_path / "m.tex").write_text(text, encoding="utf-8")
    line = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "m.tex"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout.decode("latin-1")
