"""`ftmdsl.replay`."""

from ftmdsl.api.arguments import MachineLike, PathLike, open_machine
from ftmdsl.api.recordings import recording_of, warn_of_recording
from ftmdsl.api.result import Result, transcript
from ftmdsl.engine.machine import Machine
from ftmdsl.faults.explanation import explain
from ftmdsl.faults.target import Target


def replay(file: PathLike | Result, *, machine: MachineLike | None = None) -> Result:
    """Make a saved run again. The result is ok unless it breaks a condition, and then says why.

    `machine` gets the same bursts in place of the rules that the run was made with.
    """
    with transcript() as out:
        recording = recording_of(file)
        if machine is not None:
            params = None if isinstance(machine, Machine) else dict(recording.target.params)
            other = open_machine(out, machine, None, params)
            recording = recording.aimed_at(Target.of(other, recording.target.symbols))
        warn_of_recording(out, recording, file, has_own_rules=machine is None)
        explanation = explain(recording)
        out.say(*explanation.lines())
        return out.result(bool(explanation.broken), explanation.as_json(), recording=recording)
