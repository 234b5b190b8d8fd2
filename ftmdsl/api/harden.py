"""`ftmdsl.harden`."""

from pathlib import Path

from ftmdsl.api.arguments import MachineLike, Params, PathLike, open_machine
from ftmdsl.api.result import transcript
from ftmdsl.diagnostics import BadOption, Error, SourceError
from ftmdsl.engine.machine import Machine
from ftmdsl.formats import How
from ftmdsl.loading import load
from ftmdsl.plain_values import whole_number
from ftmdsl.tolerant import folder, hardened
from ftmdsl.tolerant.main_file import MAIN


def harden(
    machine: MachineLike,
    beta: int = 1,
    variant: str = "direct",
    *,
    output: PathLike | None = None,
    params: Params = None,
    format: How = None,
    force: bool = False,
    refresh: bool = False,
) -> hardened.HardenedMachine:
    """The machine that simulates `machine` under bursts of up to `beta` faults.

    The variant `universal` becomes `table` or `program`, and the result's `variant` tells which.
    Its rules are also written to the folder `output`, if there is one, where they can be edited.
    With `refresh`, `machine` is such a folder: it is brought up to date, and loaded.
    """
    if refresh:
        if (beta, variant) != (1, "direct") or output or params or format or force:
            raise BadOption("--refresh takes a hardened folder, and no other option")
        return _refreshed(machine)
    if force and output is None:
        raise BadOption("--force is for a folder, so it needs -o")
    with transcript() as out:
        original = open_machine(out, machine, format, params)
        result = hardened.harden(original, whole_number(beta, "beta"), variant)
        if output is not None and (
            backup := folder.write_folder(Path(output), folder.folder_files(result.model), force)
        ):
            out.note(f"the main file of the old format is kept as {backup}")
    return result


def _refreshed(given: MachineLike) -> hardened.HardenedMachine:
    if isinstance(given, Machine):
        raise BadOption("--refresh takes a hardened folder, and not a Machine")
    path = Path(given).parent if Path(given).name == MAIN else Path(given)
    if flaws := folder.refresh(path).flaws:
        raise SourceError(*flaws)
    machine = load(path / MAIN)
    if not isinstance(machine, hardened.HardenedMachine):
        raise Error(f"{path / MAIN} is not a hardened machine")
    return machine
