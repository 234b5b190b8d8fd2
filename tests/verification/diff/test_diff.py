import random
from functools import reduce
from itertools import permutations

import pytest

from ftmdsl.verification.diff.diff import diff
from ftmdsl.verification.diff.report import Report
from ftmdsl.verification.diff.report_json import as_json
from tests.support import RULES, model_of

BOTH_SIZES = pytest.mark.parametrize("top", [9, 10**9])
MACHINE = """\
machine m
param top = 9
state:
    x: 0..top
    Mode: {Up, Down}
cell:
    Mark: 0..2
rule Walk(d):
    move d
rule Count:
    if x < top: x++
    else: Mode <- Down
rule Paint:
    c.Mark <- (c.Mark + 1) % 3
rule Main:
    if Mode == Up:
        Count
        Walk(1)
    elif x > 0:
        x--
        Paint
        Walk(-1)
    else:
        halt
"""


def edited(*replacements, text=MACHINE, **params):
    new = text
    for before, after in replacements:
        assert before in new
        new = new.replace(before, after)
    return diff(model_of(text, **params), model_of(new, **params))


def blamed(found):
    return {each.rule: each.span.line for each in found.step.differences}


@BOTH_SIZES
def test_equal_however_written(top):
    found = edited(
        ("if x < top: x++\n    else: Mode <- Down", "if x == top: Mode <- Down\n    else: x++"),
        ("(c.Mark + 1) % 3", "[1, 2, 0][c.Mark]"),
        ("    x: 0..top\n    Mode: {Up, Down}", "    Mode: {Down, Up} = Up\n    x: 0..top"),
        ("Walk", "Stroll"),
        top=top,
    )
    assert found.verdict == "equal"


@BOTH_SIZES
@pytest.mark.parametrize(
    ("replacements", "rules"),
    [
        ([("+ 1) % 3", "+ 2) % 3")], {"Paint": 14}),
        ([("Walk(-1)", "Walk(0)")], {"Main": 22}),
        ([("x > 0", "x > 1")], {"Main": 19}),
        ([("        Paint\n", "")], {"Main": 21}),
        ([("move d", "move -d"), ("x < top", "x < top - 1")], {"Count": 11, "Walk": 9}),
        ([("move d", "move -d"), ("x < top", "x != top")], {"Walk": 9}),
        ([("    elif x > 0:", "    elif x == 5: halt\n    elif x > 0:")], {"Main": 19}),
    ],
)
def test_only_the_responsible_rules_are_blamed(top, replacements, rules):
    found = edited(*replacements, top=top)
    assert (found.verdict, blamed(found)) == ("different", rules)


def test_a_witness_has_both_results():
    found = edited(("x--", "x <- x - (2 if x == 777777 else 1)"), top=10**9)
    (difference,) = as_json(found)["differences"]
    assert difference["witness"] == {"state": {"x": 777777, "Mode": "Down"}, "cell": {}}
    assert [difference[side]["state"]["x"] for side in ("old", "new")] == [777776, 777775]
    assert difference["differing"] == ["x"]


def test_small_machines_list_every_changed_transition():
    found = edited(("x > 0", "x > 1"))
    listed = [line for line in Report(found, ("a", "b")).lines() if line.endswith("new: halts")]
    assert len(listed) == len(as_json(found)["transitions"]) == 3


@BOTH_SIZES
def test_declarations_are_reported_and_the_rest_compared(top):
    declarations = [
        ("x: 0..top\n", "x: 0..top + 1 = 2\n    Extra: bool\n"),
        ("Mark: 0..2", "Mark: 0..2 = 1"),
    ]
    found = edited(*declarations, top=top)
    kinds = [(each.kind, str(each.field)) for each in found.changes]
    assert kinds == [("retyped", "x"), ("start", "x"), ("added", "Extra"), ("blank", "c.Mark")]
    assert (found.verdict, blamed(found)) == ("different", {})
    assert list(blamed(edited(*declarations, ("move d", "move -d"), top=top))) == ["Walk"]


def test_a_field_of_another_kind_is_not_compared():
    text = "machine m\nstate:\n    x: 0..1\n    Gone: bool\nrule Main:\n    x <- 1\n    move 1\n"
    found = edited(("0..1\n    Gone: bool", "{A, B}"), ("x <- 1", "x <- B"), text=text)
    assert [each.kind for each in found.changes] == ["removed", "retyped", "start"]
    assert not found.step.differences


def test_one_entry_of_a_long_list():
    data = [random.Random(n).randrange(5000) for n in range(5000)]
    data[4321] = -7
    text = f"machine m\nconst T = {data}\nstate:\n    i: 0..4999\n    o: -9..4999\n"
    found = edited(("-7", "-8"), text=text + "rule Main:\n    o <- T[i]\n")
    assert as_json(found)["differences"][0]["witness"]["state"] == {"i": 4321}


def test_out_of_time_is_not_equal():
    new = MACHINE.replace("x < top", "x != top")
    found = diff(model_of(MACHINE, top=10**9), model_of(new, top=10**9), timeout=1e-6)
    assert found.verdict == "unknown"


def test_block_codes_are_compared():
    text = MACHINE + "encode 0..1 as 3 cells with Code\nrule Code(s, b, at):\n    c.Mark <- at\n"
    assert edited(("at)", "place)"), ("<- at", "<- place"), text=text).verdict == "equal"
    assert edited(("<- at", "<- s"), text=text).code.differences[0].rule == "Code"
    assert edited(("as 3", "as 2"), text=text).changes[0].kind == "code"


def table_text(rows, names):
    """rows[state][symbol] is (symbol, move, state), and names[0] the start."""
    lines = ["machine m", "state:", f"    q: {{{', '.join(sorted(names))}}} = {names[0]}"]
    lines += ["cell:", "    Sym: 0..1", "rule Main:"]
    for name, row in zip(names, rows, strict=True):
        for read, (symbol, move, state) in enumerate(row):
            effects = f"c.Sym <- {symbol}; move {move}; q <- {names[state]}"
            lines.append(f"    if q == {name} and c.Sym == {read}: {effects}")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(40))
def test_renamings_are_found_exactly_when_there_is_one(seed):
    chooser = random.Random(seed)
    # Few distinct effects, so that states look alike and many are out of reach.
    rows = [
        [(int(chooser.random() < 0.1), 1, chooser.randrange(6)) for _ in "01"] for _ in range(6)
    ]
    other = [list(row) for row in rows]
    if seed % 2:
        other[chooser.randrange(6)][0] = (0, 1, chooser.randrange(6))
    exists = any(
        all(
            (symbol, move, image[state]) == other[image[old]][read]
            for old, row in enumerate(rows)
            for read, (symbol, move, state) in enumerate(row)
        )
        for image in ((0, *rest) for rest in permutations(range(1, 6)))
    )
    names = chooser.sample("ABCDEF", 6)
    found = diff(model_of(table_text(rows, "ABCDEF")), model_of(table_text(other, names)))
    assert found.verdict == ("renamed" if exists else "different")


def test_states_may_get_new_names_but_not_new_numbers():
    assert edited(("Down", "Back")).verdict == "renamed"
    counter = "machine m\nstate:\n    x: 0..3\nrule Main:\n    x <- (x + 1) % 4\n"
    backwards = edited(("x + 1", "x - 1"), text=counter)
    assert (backwards.verdict, backwards.renaming[1,]) == ("different", (3,))
    assert edited(("0..3", "0..3 = 1"), text=counter).verdict == "different"


PALINDROME = (RULES / "classics" / "palindrome.ftr").read_text(encoding="utf-8")
SWAP = [("<- Accept", "<- ?"), ("<- Reject", "<- Accept"), ("<- ?", "<- Reject")]
ONLY_STAGE = [
    ("    First: {a, b} or empty\n", ""),
    ("First <- c.Letter; ", ""),
    ("== First", "== a"),
]
LETTERS = list(
    zip(["Take", "Seek", "Compare", "Return", "Accept", "Reject"], "ABCDEF", strict=True)
)


@pytest.mark.parametrize(
    "replacements",
    [
        SWAP,
        [*SWAP, ("Stage", "Phase")],
        [*SWAP, ("Seek", "Search")],
        [("Reject", "No"), ("Accept", "Reject")],
        [
            ("<- c.Letter", "<- (a if c.Letter == b else b)"),
            ("== First", "!= First and First != empty"),
        ],
    ],
)
def test_a_name_that_changes_its_meaning_is_a_difference(replacements):
    found = edited(*replacements, text=PALINDROME)
    assert (found.verdict, bool(found.renaming)) == ("different", True)


def test_two_letters_that_halt_are_two_answers():
    texts = []
    for replacements in (ONLY_STAGE + LETTERS, SWAP + ONLY_STAGE + LETTERS):
        texts.append(reduce(lambda text, each: text.replace(*each), replacements, PALINDROME))
    assert diff(*map(model_of, texts)).verdict == "different"


def test_a_new_name_does_not_excuse_an_inverted_bool():
    text = "machine m\nstate:\n    q: {Go, Stop}\n    Odd: bool\nrule Main:\n    move 1\n"
    text += "    q <- Stop\n    Odd <- true\n"
    inverted = [("bool", "bool = true"), ("<- true", "<- false")]
    assert edited(*inverted, ("Stop", "End"), text=text).verdict == "different"


def test_the_names_that_a_hardened_machine_reports_are_compared():
    text = (
        'machine m\nconst HardenedFormat = 1\nconst StateValues = ["Yes", "No"]\nrule Main: halt\n'
    )
    assert edited(('"Yes", "No"', '"No", "Yes"'), text=text).verdict == "different"
