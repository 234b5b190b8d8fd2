import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftmdsl import backends
from ftmdsl.diagnostics import SourceError
from ftmdsl.source import Source
from ftmdsl.syntax.formatter import format_source
from ftmdsl.syntax.grammar import tokenize
from ftmdsl.syntax.layout import logical_lines
from tests.support import RULES, command, model_of
from tests.support.programs import programs

UNTIDY = "const  β=-1 # é\nrule Main :\n\tmove β\n"
TIDY = "const β = -1    # é\n\nrule Main:\n    move β\n"


def formatted(text):
    return format_source(Source("m.ftr", text))


def comments(text):
    return [each.text.rstrip() for each in tokenize(Source("", text)) if each.type == "COMMENT"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", ""),
        ("\n\n# alone  ", "# alone\n"),
        ("def f( a,b )=a--b*( - 1 )+g (a) [ 0 ] . x", "def f(a, b) = a - -b * (-1) + g(a)[0].x\n"),
        ("type T=array 1 .. N-1 of{A,B}or ∅", "type T = array 1..N - 1 of {A, B} or ∅\n"),
        ("rule R:x←move-1;move - 1;x ++ ;", "rule R: x ← move - 1; move -1; x++\n"),
        ("rule R:if_(not(a)and cell (1))", "rule R: if_(not (a) and cell(1))\n"),
        ("const K = (- -\n1)", "const K = (- -\n           1)\n"),
        ("const K = [\n1,\n  # two\n      2\n  ]", "const K = [\n    1,\n    # two\n    2\n]\n"),
        ("const 字 = f(1,\n2)", "const 字 = f(1,\n             2)\n"),
        (
            "state:\n\n a:bool#x\n       #y\n none:bool\n\n\n"
            " longer:bool #z\n # last\n#next\ninput c.a",
            "state:\n    a: bool    #x\n               #y\n    none: bool\n\n"
            "    longer: bool    #z\n    # last\n\n#next\ninput c.a\n",
        ),
        ("const a = 1 # x\nconst bb = 22 # y", "const a = 1      # x\nconst bb = 22    # y\n"),
        ("const a = 1 # " + "x" * 90, "const a = 1  # " + "x" * 90 + "\n"),
    ],
)
def test_style(before, after):
    assert formatted(before) == after
    assert formatted(after) == after


def scrambled(text, random):
    """The same program with other spaces, indentation and line breaks, and with comments."""

    def comment():
        return random.choice(["#", "# note ", '#"β" #(', "# " + "long " * 16])

    def line_break():
        extra = [" " * random.randrange(14) + random.choice(["", comment()]) for _ in range(3)]
        ending = random.choice(["", "", " " * random.randrange(4) + comment()])
        return "\n".join([ending, *extra[: random.choice([0, 0, 1, 3])], ""])

    unit = random.choice([" ", "  ", "\t", "     "])
    parts = []
    for line in logical_lines(Source("", text), []):
        parts.append(unit * line.depth)
        brackets = 0
        for token, following in zip(line.tokens, line.tokens[1:], strict=False):
            parts.append(token.span.text)
            brackets += (token.text in "([{") - (token.text in ")]}")
            pair = token.text[-1] + following.text[:1]
            if brackets and random.random() < 0.1:
                parts.append(line_break() + " " * random.randrange(1, 9))
            else:
                parts.append(" " * random.randint(bool(re.fullmatch(r"\w\w|[-+<]{2}", pair)), 2))
        parts.append(line_break())
    return "".join(parts)


@settings(max_examples=6)
@given(programs(), st.randoms(use_true_random=True))
def test_it_keeps_comments_and_output_and_is_idempotent(program, random):
    check_formatting(program, random)


@pytest.mark.long
@settings(max_examples=60)
@given(programs(), st.randoms(use_true_random=True))
def test_it_does_so_on_many_programs(program, random):
    check_formatting(program, random)


def check_formatting(program, random):
    before = scrambled(program, random)
    after = formatted(before)
    assert after != before
    assert formatted(after) == after
    assert comments(after) == comments(before)
    old, new = model_of(before), model_of(after)
    for backend in backends.BACKENDS:
        assert backends.generate(new, backend, "guarded") == backends.generate(
            old, backend, "guarded"
        )


def test_a_space_that_matters_is_not_removed():
    with pytest.raises(SourceError, match="would change what this line means"):
        formatted('const K = "\\" [0]')


def test_the_bundled_rules_are_formatted():
    done = command("fmt", "--diff", RULES)
    assert (done.returncode, done.stdout) == (0, "")


def test_check_and_diff_write_nothing(tmp_path):
    (tmp_path / "a.ftr").write_text("const a=1")
    checked, compared = (command("fmt", flag, ".", cwd=tmp_path) for flag in ("--check", "--diff"))
    assert (checked.returncode, checked.stdout, checked.stderr) == (
        1,
        "",
        "a.ftr is not formatted\n",
    )
    assert compared.returncode == 1
    assert compared.stdout.endswith("-const a=1\n\\ No newline at end of file\n+const a = 1\n")
    assert (tmp_path / "a.ftr").read_text() == "const a=1"


def test_files_keep_their_encoding_and_a_broken_one_is_untouched(tmp_path):
    def saved(text, encoding):
        return text.replace("\n", "\r\n").replace("β", "b").encode(encoding)

    encodings = ["cp1252", "utf-16", "utf-8-sig"]
    for encoding in encodings:
        (tmp_path / f"{encoding}.ftr").write_bytes(saved(UNTIDY, encoding))
    (tmp_path / "broken.ftr").write_text("const  a=(")
    done = command("fmt", ".", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("broken.ftr:1:")
    assert (tmp_path / "broken.ftr").read_text() == "const  a=("
    for encoding in encodings:
        assert (tmp_path / f"{encoding}.ftr").read_bytes() == saved(TIDY, encoding)


def test_standard_input():
    assert command("fmt", "-", input=UNTIDY).stdout == TIDY
    broken = command("fmt", input="rule")
    assert (broken.returncode, broken.stdout) == (1, "")
    assert broken.stderr.startswith("<stdin>:1:5:")
