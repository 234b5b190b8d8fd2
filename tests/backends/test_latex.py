import re
import shutil
import subprocess

import pytest

from ftmdsl import backends
from tests.support import RULES, command, model_of

AWKWARD = r"""
machine my_β
param β_1 = 2
const Twice = 2 * β_1    # 100% {sure} $5 & \input{nowhere} ^^M ~ <é> 😀 字 `a_b` (so) [x]
state:
    Größe: {"}", "\\", "%", " ", "_", λ}
    n: 0..9

def half(x):
    if x > 1: return x // 2
    return 0

# Steps on.
rule Schön(d):
    if n + d % 2 ≠ 0 and not n in 1..3:    # odd ) one
        n <- half(n); move -d
    elif Größe == λ: halt    # done
    else:
        for j in 1..2: assert abs(n) >= j

rule Main:
    Schön(1)
"""


def latex(text, **params):
    return backends.generate(model_of(text, **params), "latex")


def typeset(path):
    """The log of pdflatex."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    for package in ("algorithm2e.sty", "ifoddpage.sty", "relsize.sty"):
        if subprocess.run(["kpsewhich", package], capture_output=True).returncode:
            pytest.skip(f"needs {package}")
    arguments = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(arguments, cwd=path.parent, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search("Overfull|too large", done.stdout)
    return done.stdout


def test_a_rule_reads_as_it_was_written():
    text = re.sub(r"\\ftr(?:name|rulename|symbol|infix|prefix)\{(\w+)\}", r"\1", latex(AWKWARD))
    assert (
        r"""
\ftrcomment{Steps on.}
\uIf({\ftrnote{odd ) one}}){$n + (d \bmod 2) \neq 0 and not n \in \{1,\dots,3\}$}{
  $n \gets half(n);\allowbreak\ move {-}d$\;
}
\lElseIf{$\ftrname{Gr\"{o}\ss{}e} = \ftrsymbol{\ensuremath{\lambda}}$}{$halt$\ftrnote{done}}
\Else{
  \lFor{$j = 1,\dots,2$}{$assert \lvert n\rvert  \geq j$}
}
"""
        in text
    )


def test_routines_tapes_and_tests(tmp_path):
    text = latex(
        """
        machine m
        cell: Sym: {"_", a}
        tape w: Sym: {"_", a}
        input c.Sym of {a}
        routine Main:
            while c.Sym == a:
                if w.Sym == a: break
                move c by 1, w by -1
            while true: return
            accept
        test "a" gives "#"
        """
    )
    words = re.findall(
        r"\\(?:ftr(?:prefix|infix)\{)?(tape|of|test|gives|l?While|break|by|accept)\b", text
    )
    assert " ".join(words) == "tape of test gives While break by by lWhile accept"
    (tmp_path / "m.tex").write_text(text, encoding="utf-8")
    typeset(tmp_path / "m.tex")


def test_constants_show_the_values_of_this_build():
    text = latex(AWKWARD, β_1=7)
    assert r"\ftrname{\ensuremath{\beta}\_1} = 7$" in text
    assert " = 14$" in text


def test_awkward_text_stays_text(tmp_path):
    (tmp_path / "m.tex").write_text(latex(AWKWARD), encoding="utf-8")
    assert "(1 page" in typeset(tmp_path / "m.tex")


@pytest.mark.parametrize("package", ["", r"\usepackage[ruled,linesnumbered]{algorithm2e}"])
def test_a_paper_takes_single_listings_from_two_machines(tmp_path, package):
    (tmp_path / "a.tex").write_text(latex(AWKWARD), encoding="utf-8")
    (tmp_path / "b.tex").write_text(latex("machine b\nrule Main: halt"))
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[12pt]{{article}}{package}\input{{a}}\input{{b}}"
        r"\begin{document}\ftrrule{my_β}{Schön}\ftrdef[h]{my_β}{half}\ftrpart{my_β}{fields}"
        r"\ftrrule{b}{Main}\end{document}",
        encoding="utf-8",
    )
    typeset(tmp_path / "paper.tex")
    labels = re.findall(r"\\newlabel\{(\w+):", (tmp_path / "paper.aux").read_text(encoding="utf-8"))
    assert sorted(labels) == ["ftrdef", "ftrpart", "ftrrule", "ftrrule"]


def test_a_long_rule_is_cut_into_pages_without_losing_a_line(tmp_path):
    branches = "".join(f"        elif n == {n}:\n            n <- {n - 1}\n" for n in range(1, 99))
    head = "machine m\nstate:\n    n: 0..99\nrule Main:\n    if n < 99:\n        if n == 0: halt\n"
    text = latex(head + branches)
    assert re.findall(r"\\gets (\d+)", text) == [str(n) for n in range(98)]
    (tmp_path / "m.tex").write_text(text)
    assert int(re.search(r"\((\d+) pages", typeset(tmp_path / "m.tex"))[1]) > 2


def test_the_papers_machine_compiles(tmp_path):
    assert (
        command("build", RULES / "hardened", "--backend", "latex", "-o", tmp_path).returncode == 0
    )
    written = list(tmp_path.glob("*.tex"))
    assert written
    for path in written:
        assert "ftrrule:" + path.stem + ":Zigzag" in path.read_text(encoding="utf-8")
        typeset(path)
