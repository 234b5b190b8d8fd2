"""The generated Python simulator on the 5-state champion, against other Python."""

import contextlib
import io
import json
from collections.abc import Iterator
from unittest import mock

from benchmarks.baselines import Ending, Simulator, automata_lib, dict_loop
from benchmarks.harness import Row, speedup
from benchmarks.tables import CHAMPION, CHAMPION_STEPS, table_of
from ftmdsl import backends, load
from ftmdsl.locations import data_folder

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
