"""The generated simulator against other Python, and its build against a full table's."""

import contextlib
import io
import json
from collections.abc import Callable, Iterator
from unittest import mock

from benchmarks.baselines import Ending, Simulator, automata_lib, dict_loop
from benchmarks.harness import Row, speedup
from benchmarks.tables import CHAMPION, CHAMPION_STEPS, table_of
from ftmdsl import backends, load
from ftmdsl.compiler.compile import compile_machine
from ftmdsl.compiler.program import parse_once
from ftmdsl.files import read_source
from ftmdsl.locations import data_folder
from ftmdsl.source import Source

# automata-lib copies its tape at every step, so it would need hours for the whole run. A short
# run favours it: its tape is still short, and the simulator has had little to remember.
SHORT = 500_000


def measure() -> Iterator[Row]:
    table, ours = table_of(CHAMPION), generated_simulator()
    plain, peer = dict_loop(table), automata_lib(table)
    assert ours(SHORT) == plain(SHORT) and peer(1000) == 1000
    ratios = speedup(lambda: ours(CHAMPION_STEPS), lambda: plain(CHAMPION_STEPS), rounds=3)
    yield Row("5-state champion, to its halt", ratios, "x the dict loop", at_least=3)
    ratios = speedup(lambda: ours(SHORT), lambda: peer(SHORT), rounds=3)
    yield Row(f"5-state champion, {SHORT:,} steps", ratios, "x automata-lib", at_least=100)
    for branches in 300, 3_000:
        ratios = speedup(builder(branches, "sim"), builder(branches, "table"), rounds=3)
        work = f"build a table of 10,000 pairs, {branches:,} branches"
        yield Row(work, ratios, "x the simulator's time", at_most=3)


def builder(branches: int, backend: str) -> Callable[[], str]:
    """Parses, compiles and generates a machine whose branches are no plain switch."""
    lines = ["machine wide", "state: a: 0..999", "cell: v: 0..9", "rule Main:"]
    for n in range(branches):
        test = f"a == {n % 1_000} and (c.v == {n // 1_000 + 1} or c.v > 8)"
        lines.append(f"    {'elif' if n else 'if'} {test}: a <- {n * 7 % 1_000}; move 1")

    def build() -> str:
        parse_once.cache_clear()
        model = compile_machine(Source("wide.ftr", "\n".join(lines)), read_source)
        return backends.generate(model, backend)

    return build


def generated_simulator() -> Simulator:
    """Runs the module afresh as a script each time, but in this process."""
    model = load(data_folder("rules") / "beavers" / "bb5.ftr").model
    code = compile(backends.generate(model, "sim"), "bb5_sim.py", "exec")

    def simulate(most: int) -> Ending:
        with (
            mock.patch("sys.argv", ["bb5_sim.py", "--json", "--max-steps", str(most)]),
            contextlib.redirect_stdout(io.StringIO()) as output,
            contextlib.suppress(SystemExit),
        ):
            exec(code, {"__name__": "__main__"})
        report = json.loads(output.getvalue())
        return Ending(report["steps"], report["head"])

    return simulate
