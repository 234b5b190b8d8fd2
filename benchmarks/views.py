"""How long `ftmdsl view` takes over a long run, and how large its page is."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, seconds

_RULES = Path(__file__).parents[1] / "rules"
_HARDENED = str(_RULES / "hardened" / "parity_hardened.ftr"), "--input", "10"
_RUNS = {
    "one burst being repaired": (*_HARDENED, "--fault-at", "325025"),
    "the 5-state champion": (str(_RULES / "beavers" / "bb5.ftr"),),
    "10^8 steps of the paper's machine": (*_HARDENED, "--fault-at", "325025", "--to", "100000000"),
}


def _view(arguments: tuple[str, ...], output: Path) -> None:
    command = [sys.executable, "-m", "ftmdsl", "view", *arguments, "-o", str(output)]
    subprocess.run(command, check=True, capture_output=True)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        picture, page = Path(folder, "run.png"), Path(folder, "run.html")
        for name, arguments in _RUNS.items():
            # This comes first, so that the machine is compiled before anything is timed.
            _view(arguments, page)
            yield Row(f"a page of {name}", [page.stat().st_size / 1000], "kB")
            yield Row(f"a picture of {name}", seconds(partial(_view, arguments, picture), 3), "s")
