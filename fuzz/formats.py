"""Fuzzes one reader with atheris: anything but a clear error or a working machine is a bug.

    pip install atheris
    python -m fuzz.formats morphett -max_total_time=60 [FOLDER OF SEEDS]

What is read must also compile, run, and be readable again in every format that can hold it.
"""

import sys
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["ftmdsl.formats"]):
    from ftmdsl.formats.detect import open_bytes
    from ftmdsl.formats.exporting import export_imported
    from ftmdsl.formats.importing import import_one

from ftmdsl.diagnostics import Error, Trap
from ftmdsl.formats import COLUMNS, Reading
from ftmdsl.loading import imported_machine

TARGETS = ("bbchallenge", "yaml", "morphett", "jflap", "tmsim")


def try_one(source_format: str, data: bytes) -> None:
    with suppress(Error):
        open_bytes("fuzzed", data)
    reading = Reading(source_format, COLUMNS if source_format == "columns" else ())
    try:
        imported = import_one(open_bytes("fuzzed", data, reading), {})
    except Error as error:
        str(error).encode()
        return
    "".join(map(str, imported.warnings)).encode()
    # Compiling is a hundred times slower than reading, so only some inputs go on.
    if sum(data) % 8:
        return
    machine = imported_machine(imported)
    run = machine.start(engine="python")
    # A tie between two rules is a trap.
    with suppress(Trap):
        run.advance(20)
    machine.report_lines(machine.report(run))
    if imported.table.tapes > 1:
        return
    target = TARGETS[len(data) % len(TARGETS)]
    try:
        text = export_imported(imported, target).text
    except Error as error:
        assert target == "bbchallenge" or "nondeterministic" in str(error)
        return
    written = open_bytes("written", text.encode())
    assert written.format == target
    import_one(written, {})


if __name__ == "__main__":
    chosen = sys.argv.pop(1)
    atheris.Setup(sys.argv, lambda data: try_one(chosen, data))
    atheris.Fuzz()
