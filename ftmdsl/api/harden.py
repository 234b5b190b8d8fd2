"""`ftmdsl.harden`."""

from pathlib import Path

from ftmdsl.api.arguments import MachineLike, Params, PathLike, open_machine
from ftmdsl.api.result import transcript
from ftmdsl.diagnostics import BadOption
from ftmdsl.formats import How
from ftmdsl.plain_values import whole_number
from ftmdsl.tolerant import hardened
from ftmdsl.tolerant.folder import folder_files, write_folder


def harden(
    machine: MachineLike,
    beta: int = 1,
    variant: str = "direct",
    *,
    output: PathLike | None = None,
    params: Params = None,
    format: How = None,
    force: bool = False,
) -> hardened.HardenedMachine:
    """The machine that simulates `machine` under bursts of up to `beta` faults.

    The variant `universal` becomes `table` or `program`, and the result's `variant` tells which.
    Its rules are also written to the folder `output`, if there is one, where they can be edited.
    """
    if force and output is None:
        raise BadOption("--force is for a folder, so it needs -o")
    with transcript() as out:
        original = open_machine(out, machine, format, params)
        result = hardened.harden(original, whole_number(beta, "beta"), variant)
        if output is not None:
            write_folder(Path(output), folder_files(result.model), force)
    return result
