"""The manual's report on the paper's machine is a true one.

The solver may choose other numbers, so that block is not compared as text: its witness is run.
"""

import re
import shutil

from ftmdsl import load
from ftmdsl.model.evaluate import evaluator
from ftmdsl.verification.sites import Pair
from tests.support import ROOT, RULES
from tests.verification.commands import command
from tests.verification.diff.test_command import commit, edit

MACHINE = "rules/hardened/parity_hardened.ftr"


def test_the_edit_to_the_papers_machine(tmp_path):
    page = (ROOT / "docs" / "proofs.md").read_text(encoding="utf-8")
    shown = page.partition(f"$ ftmdsl diff --rev HEAD {MACHINE}\n")[2].partition("```")[0]
    shutil.copytree(RULES, tmp_path / "rules")
    commit(tmp_path)
    edit(tmp_path / "rules" / "m1" / "compute.ftr", "if Sw == Adopt:", "if Sw >= Adopt:")
    printed = command("diff", "--rev", "HEAD", MACHINE, cwd=tmp_path).stdout
    assert printed.partition("  when ")[0] == shown.partition("  when ")[0]

    models = [load(folder / MACHINE).model for folder in (ROOT, tmp_path)]
    words = {**models[0].constants, "empty": None, "Normal": "Normal"}
    witness = {
        name: words[text] if text in words else int(text)
        for name, text in re.findall(r"(\S+) = ([-\w]+)", shown)
    }
    results = []
    for model in models:
        halves = model.state_fields, model.cell_fields
        pair = (tuple(witness.get(str(f), f.initial) for f in half) for half in halves)
        state, cell, move = evaluator(model).step(*pair)
        written = Pair(state, cell).whole(model)
        results.append({str(field): value for field, value in written.items()} | {"move": move})
    old, new = results
    rows = [line.split() for line in shown.partition("old  new\n")[2].splitlines()]
    assert rows == [
        [name, str(old[name]), str(new[name])] for name in old if old[name] != new[name]
    ]
    assert rows
