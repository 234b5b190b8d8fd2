"""Each form proves what is true, and cannot be made to prove what is false.

In every case the last lemma is the one in question. A case with «true¦false» in it is tried both
ways, so that the false one is known to fail for that difference and no other.
"""

import re
import textwrap

import pytest

from ftmdsl.diagnostics import SourceError
from tests.prove.lemmas.support import theory_of, verdicts_on

# It adds one to each cell, modulo 4, and walks right for ever unless it is stopped.
WALKER = """\
machine walker
const Next = [1, 2, 3, 0]
state:
    Stop: bool
    Spare: 0..3 or empty
cell:
    A: 0..3
    B: bool
encode 0..3 as 2 cells with Spread
rule Spread(symbol, block, offset):
    if offset == 1: c.A <- symbol + block
rule Main:
    if Stop: halt
    c.A <- Next[c.A]
    move 1
"""
WALKS = """
lemma walks:
    given n
    from not Stop and n >= 0
    until steps == n
    show head == old(head) + n and not Stop
    keep not Stop and head == old(head) + steps and steps <= n
    rank n - steps
"""
SHAKY = WALKS.replace("walks", "shaky") + "    fault when steps < 3: c.A\n"
SHAKY = SHAKY.replace("head == old(head) +", "head <= old(head) +")
ALWAYS = """
lemma always:
    ghost G: int = 0
    from not Stop
    until steps == 9
    step: G++
    keep not Stop and head == old(head) + G and G == steps <= 9
    rank 9 - steps
"""
LOOP = "lemma it:\n    from not Stop\n    keep not Stop\n"
PURE = "lemma it:\n"


def clauses(text):
    return textwrap.indent(textwrap.dedent(text).strip("\n"), "    ") + "\n"


PAIRS = {
    "entry": LOOP + clauses("keep head >= old(head) + «0¦1»"),
    "a step": LOOP + clauses("keep head «>=¦==» old(head)"),
    "a halt": "lemma it:\n    from not Stop\n    keep «not Stop¦true»\n",
    "the written cell": LOOP + clauses("keep each x: c.«B¦A» == old.«B¦A»"),
    "a cell elsewhere": LOOP + clauses("keep each x: x < head «¦- 1» or c.A == old.A"),
    "two variables": PURE + clauses("assume each x, y: x > y or at(x, c.A) <= at(y, c.A)\nshow at(«1¦7», c.A) <= at(5, c.A)"),
    "a range": PURE + clauses("assume each x in 0..4: c.B\nshow at(«4¦5», c.B)"),
    "points": PURE + clauses("assume each x: not c.B or at(x + 1, c.B)\nfrom c.B\npoints head + 1, head + 2\nshow at(head «+ 3¦- 1», c.B)"),
    "old is not now": LOOP + clauses("keep steps == 0 or at(head - 1, c.A «!=¦==» old.A)\nkeep each x: x < head or c == old"),
    "a rank that stays": LOOP + clauses("until steps == 3\nkeep steps <= 3\nrank «3 - steps¦3»"),
    "a rank with no floor": LOOP + clauses("until c.B «or steps == 3¦»\nrank 3 - steps"),
    "a second rank": LOOP + clauses("until steps == 4\nkeep steps <= 4\nrank «2 - steps // 2¦steps // 2», 1 - steps % 2"),
    "the bound on steps": LOOP + clauses("until head >= old(head) + 3\nkeep head <= old(head) + 3\nrank old(head) + 3 - head\nshow steps <= «3¦2»"),
    "no bound under faults": LOOP + clauses("fault when «false or steps < 0 or true¦true»: c.B\nuntil head >= old(head) + 3\nkeep head <= old(head) + 3\nrank old(head) + 3 - head\nshow «true¦steps <= 3»"),
    "a negative first rank": LOOP + clauses("given n\nuntil steps >= n\nkeep steps <= max(n, 0)\nrank n - steps\nshow «steps <= max(n, 0)¦steps <= n»"),
    "integers have no bound": PURE + clauses("given n\nshow «n // 1099511627776 * 1099511627776 <= n¦n <= 9223372036854775807»"),
    "nor has the head": PURE + clauses("show abs(head) % 4611686018427387904 «<=¦==» abs(head)"),
    "a condition that traps": PURE + clauses("show «Spare == empty or¦» Spare < 4"),
    "an index that traps": PURE + clauses("given n\nassume 0 <= n <= «3¦4»\nshow Next[n] >= 0"),
    "a known list": PURE + clauses("show Next[c.A] == (c.A + «1¦2») % 4"),
    "an unknown list": "«¦unknown Next: 0..3»\n" + PURE + clauses("show Next[0] == 1 and len(Next) == 4"),
    "a step on an unknown list": "«¦unknown Next: 0..3»\n" + PURE + clauses("from not Stop\nuse Main\nshow at(head - 1, c.A != old.A)"),
    "a trap on an unknown list": "unknown Next: 0..«3¦4»\n" + LOOP,
    "where": PURE + clauses("given n\nassume 0 <= n <= «3¦4»\nshow where(Next[c.A] <= 3, c.A == n)"),
    "initial": PURE + clauses("show initial(not Stop and c.A == 0) «¦and not Stop»"),
    "encoded": PURE + clauses("given k\nassume 0 <= k <= «1¦2»\nshow encoded(2, k, 1).A == 2 + k and encoded(2, k, 0) == initial(c)"),
    "a function": PURE + clauses("given F(x): 0..5, a, b\nassume a «==¦<=» b\nshow F(a) == F(b) <= 5"),
    "a count": PURE + clauses("count N(x) of c.B\nshow 0 <= N(7) - N(2) <= «5¦4»"),
    "a count backward": PURE + clauses("count N(x) of c.B\ngiven a, b\n«assume a <= b¦»\nshow N(b) >= N(a)"),
    "a count of the start": PURE + clauses("count N(x) of c.A == 0\nfrom not Stop and c.A == «0¦3»\nuse Main\nshow N(head) == N(head - 1) + 1"),
    "a fold": PURE + clauses("fold V(i): int = 5 by V(i) + c.A\nshow V(1) == 5 + at(«0¦1», c.A)"),
    "a fold below 0": PURE + clauses("fold V(i): int = 0 by V(i) + 1\nshow V(«1¦0») == V(«0¦-1») + 1"),
    "a fold that leaves its type": PURE + clauses("fold V(i): 0..1 = 1 by V(i) + 1\nshow V(1) == «1¦2»"),
    "a fold that starts outside": PURE + clauses("fold V(i): 0..1 = «1¦2» by 0\nshow V(1) == 0"),
    "a ghost": LOOP + clauses("ghost G: int = head\nstep: G <- «new(head)¦head»\nkeep G == head"),
    "a ghost that overflows": LOOP + clauses("ghost G: «int¦0..9» = 0\nstep: G++\nkeep G == steps"),
    "a ghost that starts outside": LOOP + clauses("ghost G: 0..3 = «c.A¦head»"),
    "an assertion": LOOP + clauses("step: assert new(head) == head + «1¦0»"),
    "a ghost function": LOOP + clauses("ghost F(k): bool = false\nstep: F(head) <- true\nkeep head >= old(head)\nkeep each x: F(x) == (old(head) <= x «<¦<=» head)"),
    "one of two places": LOOP + clauses("ghost F(k): bool = false\nstep: (F(0) if true != Stop else F(1)) <- true\nkeep not F(«1¦0»)"),
    "all values at once": LOOP + clauses("ghost F(k): int = k\nstep: F(k) <- F(k + 1)\npoints each x: x + 1\nkeep each x: F(x) == x + steps «¦* 0»"),
    "a ghost function that overflows": LOOP + clauses("ghost F(k): 0..1 = 0\nstep: F(k) <- «k % 2¦k»"),
    "cases": PURE + clauses("cases Spare, c.A, Stop\nshow Spare != «4¦empty» or c.A != 3 or not Stop"),
    "cases on a condition": PURE + clauses("cases head < 0\nshow head «!= head + 1¦< 0»"),
    "cases on one subject": PURE + clauses("cases c.A, c.A, Next[c.A]\nshow c.A «<=¦<» 3"),
    "a fault on the state": LOOP + clauses("fault when steps == 7: «Spare¦state»"),
    "a fault on the cell": LOOP + clauses("fault: c.«A¦B»\nkeep each x: c.B == old.B"),
    "a fault on the head": LOOP + clauses("fault: head\nkeep «abs(head - old(head)) <= steps¦head >= old(head)»"),
    "faults are not forced": LOOP + clauses("fault: c.B\nkeep «head >= old(head)¦head == old(head)»"),
    "faulty": LOOP + clauses("ghost G: int = 0\nfault: c.B\nstep:\n    if «not faulty¦true»: G++\nkeep head == old(head) + G"),
    "a chain": WALKS + PURE + clauses("from not Stop\nuse walks(2)\nuse walks(n = 3)\nshow steps == 5 and head == old(head) + «5¦3»"),
    "a premise": WALKS + PURE + clauses("from not Stop\nuse walks(«1¦-1»)\nshow «true¦false»"),
    "what is not shown is lost": WALKS + PURE + clauses("from not Stop\nuse walks(1)\nshow «not Stop¦Spare == old(Spare)»"),
    "a use that is skipped": WALKS + PURE + clauses("from not Stop\nuse walks(1) when c.B\nshow steps «<=¦==» 1"),
    "a skipped use teaches nothing": "lemma absurd:\n    assume head == 7\n    show head == 7\n" + PURE + clauses("use absurd when head == 7\nshow «true¦head == 7»"),
    "a step that halts": PURE + clauses("use Main «when not Stop¦»\nshow steps <= 1"),
    "an argument outside its type": "lemma small:\n    given n: 0..3\n    show n <= 3\n" + PURE + clauses("given m\nassume 0 <= m <= «3¦4»\nuse small(m)\nshow m <= 3"),
    "a function outside its type": "lemma small:\n    given F(x): 0..3\n    show F(9) <= 3\n" + PURE + clauses("use small(F(x) = x «% 4¦»)\nshow true"),
    "another count of that name": "lemma one:\n    count N(x) of true\n    show N(head + 1) > N(head)\n" + PURE + clauses("count N(x) of «1 == 1¦c.B»\nuse one\nshow N(head + 1) > N(head)"),
    "a count of another tape": "lemma one:\n    count N(x) of c.A == 0\n    show N(1) >= N(0)\n" + PURE + clauses("count N(x) of c.A == 0\nfrom not Stop\n«¦use Main»\nuse one\nshow true"),
    "another fold of that name": "lemma one:\n    fold V(i): int = 0 by 1\n    show V(0) == 0\n" + PURE + clauses("fold V(i): int = «0¦1» by 1\nuse one\nshow V(0) == 0"),
    "a ghost that is received": ALWAYS + "    show G == 9\n" + PURE + clauses("ghost G: int = 0\nfrom not Stop\nuse always\nshow G == «9¦0»"),
    "a block after a use": WALKS + PURE + clauses("ghost G: int = 0\nfrom not Stop\nuse walks(2): G <- new(head) - head\nshow G == «2¦0»"),
    "a run as a step": WALKS + LOOP + clauses("use walks(2)\nkeep (head - old(head)) % «2¦4» == 0"),
    "the steps beside a run": WALKS + LOOP + clauses("use walks(2) when «steps >= 0¦c.B»\nkeep steps % 2 == 0"),
    "a run of no steps hides a halt": WALKS + LOOP + clauses("use walks(«1¦0»)"),
    "a run that does not lower the rank": WALKS + LOOP + clauses("until steps == 1\nkeep steps <= 1\nuse walks(«1¦0»)\nrank 1 - steps"),
    "a fault during a run": WALKS + PURE + clauses("from not Stop\nfault when steps == «5¦4»: Stop\nuse walks(5)\nshow not Stop"),
    "a fault that the run allows": SHAKY + PURE + clauses("from not Stop\nfault when steps < «3¦4»: c.A\nuse shaky(5)\nshow not Stop"),
    "a wider fault": SHAKY + PURE + clauses("from not Stop\nfault when steps < 3: «c.A¦c»\nuse shaky(5)\nshow not Stop"),
    "a fault by the run's own clock": SHAKY + WALKS + PURE + clauses("from not Stop\nfault when steps == «4¦5»: c.A\nuse walks(2)\nuse shaky(5)\nshow not Stop"),
    "a fault in place of Main": PURE + clauses("from not Stop\nfault when steps == «1¦0»: Stop\nuse Main\nshow not Stop"),
    "throughout": ALWAYS + "lemma it:\n" + clauses("from not Stop\nuse always throughout\nuntil steps >= 5\nshow head >= old(head) + «5¦6»"),
    "a partner that ends first": ALWAYS + "lemma it:\n" + clauses("from not Stop\nuse always throughout\nuntil steps >= «8¦10»"),
    "a partner's premise": ALWAYS + "lemma it:\n" + clauses("«from not Stop¦»\nuse always throughout\nuntil steps >= 5"),
    "a partner without the fault": ALWAYS + "lemma it:\n" + clauses("from not Stop\nuse always throughout\nuntil steps >= 5\n«¦fault: head»"),
    "a shared ghost that starts otherwise": ALWAYS + "lemma it:\n" + clauses("ghost G: int = «0¦1»\nstep: G++\nfrom not Stop\nuse always throughout\nuntil steps >= 5\nshow G >= 5"),
    "a shared ghost that stays": ALWAYS + "lemma it:\n" + clauses("ghost G: int = 0\n«step: G++¦»\nfrom not Stop\nuse always throughout\nuntil steps >= 5\nshow G >= 5"),
    "induction": PURE + clauses("given n\ncount N(x) of c.B\nassume n >= 0\nassume each x in 0..n - 1: c.B\nuse it(n = n - 1) when n > 0\nrank n\npoints n - 1\nshow N(n) - N(0) == n «¦+ 1»"),
    "induction in a circle": PURE + clauses("given n\nassume n >= 0\nuse it(n «- 1¦») when n > 0\nrank n\nshow «n >= 0¦n == 0»"),
    "induction with no floor": PURE + clauses("given n\nuse it(n - 1) «when n > 0¦»\nrank n\nshow «true¦false»"),
}


@pytest.mark.parametrize("text", PAIRS.values(), ids=PAIRS)
def test_the_true_lemma_is_proved_and_the_false_one_refuted(text):
    for choice, expected in (r"\1", "proved"), (r"\2", "refuted"):
        verdict = verdicts_on(WALKER + re.sub("«(.*?)¦(.*?)»", choice, text))["it"]
        assert verdict.status == expected, verdict.failures
        assert not verdict.rests_on


VACUOUS = {
    "premises": PURE + clauses("from Stop and not Stop\nshow false"),
    "premises about all cells": PURE + clauses("assume each x: c.B\nfrom not c.B\nshow false"),
    "a premise that fails far away": PURE + clauses("given n\nassume each x: x < n\nshow true"),
    "premises that clash far away": PURE + clauses("assume each x: x < 50 or c.B\nassume each y: y < 70 or not c.B\nshow true"),
    "an end that never comes": LOOP + clauses("until Stop\nshow false"),
    "a loop without steps": LOOP + clauses("until true"),
    "a fault that never comes": LOOP + clauses("fault when Stop: state"),
}


@pytest.mark.parametrize("text", VACUOUS.values(), ids=VACUOUS)
def test_hypotheses_that_cannot_hold_are_no_proof(text):
    assert verdicts_on(WALKER + text)["it"].status == "vacuous"


def test_nothing_rests_on_a_lemma_in_silence():
    verdicts = verdicts_on(
        WALKER
        + "lemma hope:\n    unproved\n    show head == 0\n"
        + "lemma wrong:\n    show Stop\n"
        + "lemma middle:\n    use hope\n    show head <= 0\n"
        + "lemma top:\n    use middle\n    use wrong\n    show head < 1\n"
    )
    assert {name: (each.status, each.rests_on) for name, each in verdicts.items()} == {
        "hope": ("unproved", []),
        "wrong": ("refuted", []),
        "middle": ("conditional", ["hope"]),
        "top": ("conditional", ["hope", "wrong"]),
    }


REFUSED = {
    "`it` depends on itself": PURE + "    use other\n    show false\nlemma other:\n    use it\n    show false\n",
    "`it` uses itself": PURE + clauses("use it\nshow false"),
    "only a lemma that takes no steps may": LOOP + clauses("until Stop\nrank 1\nuse it\nshow false"),
    "`forever` is not known to end": LOOP.replace("it", "forever") + PURE + clauses("use forever\nshow false"),
    "`open` is not known to end": LOOP.replace("it", "open") + "    until c.B\n" + PURE + clauses("use open\nshow c.B"),
    "holds at every step can be used throughout": WALKS + LOOP.replace("it", "leaps") + "    use walks(2)\n" + LOOP + clauses("use leaps throughout"),
    "`throughout` needs a lemma that has `keep`": WALKS + LOOP + clauses("use walks(2)\nuse walks(9) throughout"),
    "may depend only on `V(i)`": PURE + clauses("fold V(i): int = 0 by V(i + 1) + 1\nshow false"),
    "unknown name `N`": PURE + clauses("count N(x) of N(x + 1) == N(x)\nshow false"),
    "unknown name `W`": PURE + clauses("fold V(i): int by W(i + 1) + 1\nfold W(i): int by V(i + 1)\nshow false"),
    "`Stop` is not a field": LOOP + clauses("step: Stop <- false"),
    "`c.A` is not a field": LOOP + clauses("step: c.A <- 0"),
    "`n` is not a field": LOOP + clauses("given n\nstep: n++"),
    "`G` is not a field": LOOP + clauses("ghost G: bool\nfault: G"),
    "not move or halt": LOOP + clauses("step: halt"),
    "cannot depend on a parameter": LOOP + clauses("ghost F(k): int\nghost G: int\nstep: G <- k"),
    "a fault cannot depend on a ghost": WALKS + LOOP + clauses("ghost G: bool\nfault when G: c\nuse walks(1)"),
    "`new` has a meaning only": LOOP + clauses("keep new(Stop)"),
    "`faulty` has a meaning only": LOOP + clauses("until faulty"),
    "has another type in `always`": ALWAYS + PURE + clauses("ghost G: 0..1\nuse always\nshow G < 2"),
    "`Stop` is declared twice": PURE + clauses("given Stop: bool\nshow Stop"),
    "`head` is built in": PURE + clauses("given head\nshow head == 0"),
    "`it` is declared twice": PURE + "    show true\n" + PURE + "    show false\n",
    "needs a value for `n`": WALKS + PURE + clauses("use walks\nshow true"),
    "has no such given": WALKS + PURE + clauses("use walks(m = 1)\nshow true"),
    "an integer and a bool do not mix": WALKS + PURE + clauses("use walks(true)\nshow true"),
    "holds 3, which is outside this type": "unknown Next: 0..2\n" + LOOP,
    "this must be a constant": "unknown Next: 0..3\nconst First = Next[0]\n" + LOOP,
    "claims nothing": PURE + clauses("from Stop"),
    "has no `until`": LOOP + clauses("show false"),
    "no fault can happen": PURE + clauses("fault: c\nshow true"),
    "more than 10,000 cases": PURE + clauses("cases head\nshow true"),
    "did you mean `walks`?": WALKS + PURE + clauses("use wakls(1)\nshow true"),
}


@pytest.mark.parametrize(("message", "text"), REFUSED.items(), ids=REFUSED)
def test_what_has_no_meaning_is_refused(message, text):
    with pytest.raises(SourceError, match=re.escape(message)):
        theory_of(WALKER + text)
