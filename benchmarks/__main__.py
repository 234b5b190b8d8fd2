"""Finds the topics, runs them and prints one Markdown table for each."""

import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import click

from benchmarks.harness import Row

_LINE = "| {:<58} | {:<26} | {:<19} | {:<14} | {:<6} |"


def topics() -> list[str]:
    """Read, not imported, so that one topic runs without the packages of another."""
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in modules if "\ndef measure(" in path.read_text(encoding="utf-8")]


def figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def line(row: Row) -> str:
    low, high = figure(min(row.samples)), figure(max(row.samples))
    bounds = {"at least": row.at_least, "at most": row.at_most}
    target = ", ".join(f"{word} {figure(n)}" for word, n in bounds.items() if n is not None)
    return _LINE.format(
        row.work,
        f"{figure(row.value)} {row.unit}",
        f"{low} to {high}" if len(row.samples) > 1 else "",
        target,
        "MISSED" if row.missed else "met" if target else "",
    )


@click.command()
@click.argument("chosen", nargs=-1, type=click.Choice(topics()))
def main(chosen: tuple[str, ...]) -> None:
    """Run the chosen benchmarks, or all. The exit status is 1 if a target is missed."""
    print(f"Python {platform.python_version()}, {platform.platform()}, {os.cpu_count()} cores")
    missed = False
    with tempfile.TemporaryDirectory(prefix="ftmdsl-benchmarks-") as cache:
        os.environ["FTMDSL_CACHE"] = cache
        for topic in chosen or topics():
            print(f"\n## {topic}\n")
            print(_LINE.format("work", "median", "spread", "target", ""))
            print(_LINE.format(*["---"] * 5), flush=True)
            for row in import_module(f"benchmarks.{topic}").measure():
                print(line(row), flush=True)
                missed |= row.missed
    sys.exit(missed)


if __name__ == "__main__":
    main()
