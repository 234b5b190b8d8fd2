"""`ftmdsl test` as a whole command: many cases on one machine, and a class of submissions."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, seconds
from ftmdsl.locations import data_folder


def measure() -> Iterator[Row]:
    source = (data_folder("rules") / "classics" / "increment.ftr").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:

        def test(*arguments: str) -> None:
            line = [sys.executable, "-m", "ftmdsl", "test", *arguments]
            subprocess.run(line, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        for count in (100, 10_000):
            rows = "".join(f"{number:b},{number + 1:b}\n" for number in range(count))
            Path(folder, f"{count}.csv").write_text(rows, encoding="utf-8")
        Path(folder, "class").mkdir()
        for number in range(100):
            text = source.replace("machine increment", f"machine student_{number}")
            Path(folder, "class", f"{number}.ftr").write_text(text, encoding="utf-8")
        one = seconds(lambda: test("class/0.ftr", "--cases", "10000.csv"))
        yield Row("10,000 short cases", one, "s", at_most=1.5)
        yield Row(
            "100 submissions, 100 cases each",
            seconds(lambda: test("class", "--cases", "100.csv")),
            "s",
        )
