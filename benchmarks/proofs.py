"""`check` and `diff` on the paper's machine, as whole commands."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, Work, seconds
from ftmdsl.locations import data_folder

MACHINES = {"direct": "parity_hardened.ftr", "universal": "bb2_universal.ftr"}
# The first changes what the machine does. The second does not, so equality has to be proved.
EDITS = {
    "a one-line edit": ("if Sw < TfSt:", "if Sw <= TfSt:", 1),
    "a one-line rewrite": ("if Sw < TfSt:", "if Sw + 1 <= TfSt:", 0),
}


def measure() -> Iterator[Row]:
    rules = data_folder("rules")
    for variant, name in MACHINES.items():
        work = _command(0, "check", "--strict", rules / "hardened" / name)
        yield Row(f"check, the paper's machine ({variant})", seconds(work), "s", at_most=60)
    for edit, (old, new, status) in EDITS.items():
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(rules, folder, dirs_exist_ok=True)
            main = Path(folder, "m1", "m1.ftr")
            text = main.read_text(encoding="utf-8")
            if text.count(old) != 1:
                raise ValueError(f"m1.ftr no longer has one `{old}` to edit")
            main.write_text(text.replace(old, new), encoding="utf-8")
            for variant, name in MACHINES.items():
                sides = (Path(each, "hardened", name) for each in (rules, folder))
                work = _command(status, "diff", *sides)
                yield Row(f"diff after {edit} ({variant})", seconds(work), "s", at_most=10)


def _command(status: int, *arguments: object) -> Work:
    def work() -> None:
        line = [sys.executable, "-m", "ftmdsl", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, encoding="utf-8", check=False)
        if done.returncode != status or done.stderr or "it is unknown" in done.stdout:
            raise ValueError(f"{arguments[0]} gave the wrong answer:\n{done.stdout}{done.stderr}")

    return work
