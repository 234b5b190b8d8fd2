"""The paper's machine M1 for one M2, as the library offers it."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ftmdsl import limits
from ftmdsl.compiler.compile import compile_machine
from ftmdsl.compiler.tracks import on_one_tape
from ftmdsl.diagnostics import error_at
from ftmdsl.engine.loops import AnyLoop, find_loop
from ftmdsl.engine.machine import Input, Machine, Run, Tapes
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.starting_tape import BadInput
from ftmdsl.files import read_source
from ftmdsl.locations import data_folder
from ftmdsl.model.domain import Value
from ftmdsl.model.model import Model
from ftmdsl.runtime.interface import by_name
from ftmdsl.runtime.simulation import Simulation
from ftmdsl.runtime.tape_text import loop_text, tape_report
from ftmdsl.source import Source
from ftmdsl.tolerant import variant_of
from ftmdsl.tolerant.coding import BinaryCoding, Coding, FieldCoding, NumberCoding
from ftmdsl.tolerant.decoding import Decoded, base_colony, decode, scanned
from ftmdsl.tolerant.geometry import Geometry
from ftmdsl.tolerant.numbered_fields import NumberedFields, RunWithOldNames
from ftmdsl.tolerant.simulated import Action, Simulated, SimulatedRules, SimulatedTable

_STATE_FIELDS = ("Mode", "Addr", "Sw", "Drift", "ZigDepth", "ZigDir", "Rec.Sw", "Rec.Addr")
_CELL_FIELDS = ("Addr", "Sw", "Drift", "Hold[3].Drift", "Rec.Sw")


class HardenedMachine(Machine):
    """A machine like any other, whose input and results are the simulated machine's."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.variant = variant_of(model.constants)
        missing = [name for name in _STATE_FIELDS if name not in self.state_fields]
        cell_fields = list(_CELL_FIELDS)
        try:
            self.simulated, coding = _simulated_in(model, self.variant)
            self.geometry = Geometry(model.constants, coding)
            cell_fields += coding.fields("Info", "State")
        except KeyError as error:
            missing.append(error.args[0])
        except (IndexError, TypeError, ValueError):
            message = "the constants that describe the simulated machine do not fit together"
            raise error_at(model.span, message, "write them again with `ftmdsl harden`") from None
        missing += [f"c.{name}" for name in cell_fields if name not in self.cell_fields]
        if missing:
            message = f"a hardened machine needs `{missing[0]}`"
            raise error_at(model.span, message, "decoding and attacks find it by that name")
        # At a second level, the simulated machine is hardened too. Reports then go down to its own.
        used = model.machines.get("M2")
        self.inner = HardenedMachine(used) if used and is_hardened(used) else None
        self.numbered_fields = None
        if isinstance(coding, FieldCoding):
            of_state = NumberedFields(coding, self.state_fields)
            of_cell = NumberedFields(coding, self.cell_fields)
            self.numbered_fields, self.run_class = (of_state, of_cell), RunWithOldNames
            self.state_fields = of_state.types(self.state_fields)
            self.cell_fields = of_cell.types(self.cell_fields)

    def step(
        self, state: Mapping[str, Value], cell: Mapping[str, Value]
    ) -> tuple[dict[str, Value], dict[str, Value], int | tuple[int, ...]] | None:
        if self.numbered_fields is None:
            return super().step(state, cell)
        of_state, of_cell = self.numbered_fields
        new = super().step(of_state.spelled_out(state), of_cell.spelled_out(cell))
        return new and (of_state.values(new[0]), of_cell.values(new[1]), new[2])

    def symbols_of(self, input: Input | None) -> list[Value]:
        if not isinstance(self.simulated, SimulatedRules):
            return super().symbols_of(input)
        symbols = self.simulated.machine.symbols_of(input)
        if self.simulated.machine.model.code:
            # If M2's own block code traps, that is an error here too.
            self.simulated.starting_tape(symbols)
        return symbols

    @property
    def Q(self) -> int:
        """The size of a colony."""
        return self.geometry.Q

    @property
    def V(self) -> int:
        """The least number of steps between two bursts."""
        return self.geometry.V

    def start_watching(
        self, symbols: Sequence[Value], fields: Sequence[str], coverage: bool = False
    ) -> Run:
        """A native run that can stop when one of these state fields changes. Needs a compiler."""
        from ftmdsl.engine.native.compiled import CompiledProgram

        watched = [self.model.state_fields[self.state_positions[name]] for name in fields]
        program = CompiledProgram(self.model, watched, coverage)
        tape = self.starting_tape(self.symbols_of(symbols))
        return self.run_class(self, NativeCore(program, tape))

    def decode(self, run: Run | Decoded) -> Decoded:
        """The simulated machine. It is right if the last burst is at least V steps back."""
        if isinstance(run, Decoded):
            return run.decode()
        # An input may have called for a wider alphabet, and so for a machine of its own.
        owner = run.machine
        if not isinstance(owner, HardenedMachine):
            raise BadInput(
                f"this is a run of {owner.name}, which is not hardened, so there is nothing to"
                f" decode; start the run from {self.name}"
            )
        return Decoded(owner.simulated, decode(owner.geometry, run), owner.inner)

    def result(self, cell: Mapping[str, Any]) -> Value:
        """The theorem's f: from M1's cell 0, the value of M2's input track on its cell 0."""
        if self.numbered_fields:
            cell = self.numbered_fields[1].spelled_out(cell)
        m2, symbol = self.simulated, self.geometry.coding.result(cell)
        if self.inner:
            return self.inner.result(by_name(m2.symbol_values(symbol), m2.cell_fields))
        return m2.track_value(symbol)

    def has_finished(self, run: Run) -> bool:
        if run.halted:
            return True
        if self.inner:
            return self.inner.has_finished(self.decode(run).as_run())
        base = base_colony(self.geometry, run.state, run.head)
        near = decode(self.geometry, run, range(base - 1, base + 2))
        return bool(self.simulated.ending(*scanned(near))) and self._has_result(run)

    def find_loop(self, run: Run) -> AnyLoop | None:
        """The simulated machine's, in its own steps and cells."""
        if self.inner:
            return self.inner.find_loop(self.decode(run).as_run())
        configuration, m2 = decode(self.geometry, run), self.simulated

        def transition(state: int, symbol: int) -> Action | None:
            return None if m2.ending(state, symbol) else m2.action(state, symbol)

        # A simulation starts on the first of its cells, and faults carry the head to its place.
        start = min([configuration.head, *configuration.tape])
        stop = max(configuration.tape, default=start) + 1
        cells = [configuration.tape.get(position, 0) for position in range(start, stop)]
        core = Simulation(transition, configuration.state, 0, cells, limits.TAPE_VALUES)
        for position in range(configuration.head - start):
            core.fault(core.state, core.cell(position), 1)
        return find_loop(core, run.steps // self.geometry.longest_period)

    def _has_result(self, run: Run) -> bool:
        """Whether cell 0 is as right as it will get, once M2 has stopped.

        M2's last step can be decoded just before it is written there, and a burst may have spoiled
        the cell while M2 was elsewhere. A period of drift 0 mends both, as its sweep Adopt starts.
        """
        symbol = decode(self.geometry, run, range(1)).tape.get(0, 0)
        right = self.simulated.track_value(symbol)
        state = run.state
        is_about_to_adopt = (state["Sw"], state["Addr"]) == (self.geometry.adopt, 0)
        is_rewritten = state["Drift"] == 0 and not is_about_to_adopt
        return is_rewritten or self.result(run.cell(0)) == right

    def steps_between_looks(self) -> int:
        # A look through two levels decodes thousands of colonies, so there are few in a period.
        inner_steps = self.inner.steps_between_looks() // 16 if self.inner else 1
        return self.geometry.shortest_period * inner_steps

    def steps_to_recover(self) -> int:
        return self.V

    def run_html(self, run: Run) -> str:
        from ftmdsl.engine.display import run_html

        seen = self.decode(run)
        status = "has halted" if seen.halted else "is running"
        title = f"{run.headline()}: the simulated machine {status}"
        return run_html(title, seen, [(seen.head, list(seen.cell(0)))])

    def __repr__(self) -> str:
        return f"<ftmdsl.HardenedMachine {self.name}>"

    def report(self, run: Run) -> dict[str, Any]:
        """M2's configuration, with M1's count of steps."""
        if self.inner and not run.halted:
            outer = {"steps": run.steps, "result": self.result(run.cell(0))}
            return self.inner.report(self.decode(run).as_run()) | outer
        configuration, m2 = decode(self.geometry, run), self.simulated
        seen = Decoded(m2, configuration)
        positions = range(
            min(configuration.tape, default=0), max(configuration.tape, default=0) + 1
        )
        value_of = cache(m2.track_value)
        values = [value_of(configuration.tape.get(position, 0)) for position in positions]
        report = {
            "steps": run.steps,
            "halted": seen.halted and self._has_result(run),
            "state": seen.state,
            "head": seen.head,
            **tape_report(values, positions.start, m2.track_value(0)),
            "result": self.result(run.cell(0)),
        }
        if seen.accepted is not None:
            report["accepted"] = report["halted"] and seen.accepted
        if m2.ending(*scanned(configuration)) == "trap":
            report["trap"] = m2.trap_message(*scanned(configuration))
        if run.halted:
            report["broken"] = {"condition": "total", "step": run.steps, "detail": "it has halted"}
        return report

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        # The verdict is the simulated machine's, so it comes after that machine's configuration.
        without_verdict = {key: value for key, value in report.items() if key != "accepted"}
        ending, *configuration = super().report_lines(without_verdict)
        if broken := report.get("broken"):
            steps = "1 step" if report["steps"] == 1 else f"{report['steps']:,} steps"
            first = f"the hardened machine broke down after {steps}"
            return [f"{first} ({broken['detail']}), and decodes to", *configuration]
        if "never_halts" in report:
            ending = f"never halts: the simulated machine {loop_text(report)}; stopped after"
            ending += f" {report['steps']:,} steps"
        if report.get("trap", "").startswith("the simulated machine traps at"):
            configuration.append(report["trap"])
        if "accepted" in report and report["halted"]:
            configuration.append("it accepts" if report["accepted"] else "it rejects")
        return [f"{ending} of the hardened machine, which decodes to", *configuration]


def is_hardened(model: Model) -> bool:
    return model.code is not None and "HardenedFormat" in model.constants


def _simulated_in(model: Model, variant: str) -> tuple[Simulated, Coding]:
    """M2, and how the tape holds it. Raises KeyError for what the machine lacks."""
    in_bits = None
    if variant != "direct":
        bits = model.constants["Bits"]
        in_bits = BinaryCoding(bits, model.constants.get("ResultBits", bits))
    if model.constants["HardenedFormat"] == 1:
        return SimulatedTable(model.constants), in_bits or NumberCoding()
    simulated = SimulatedRules(model.machines["M2"], variant == "program")
    return simulated, in_bits or FieldCoding(simulated)


class _FreshlyHardened(HardenedMachine):
    """One that still knows the machine that it simulates, and so reads input as that does."""

    def __init__(self, original: Machine, fitted: Machine, beta: int, variant: str) -> None:
        from ftmdsl.tolerant.main_file import MAIN, own_files

        # As if the folder that `ftmdsl harden` writes were that of the installed rules.
        folder = data_folder("rules")
        texts = {
            folder / name: text for name, text in own_files(fitted.model, beta, variant).items()
        }

        def read(path: Path) -> Source:
            return Source(str(path), texts[path]) if path in texts else read_source(path)

        super().__init__(compile_machine(read(folder / MAIN), read))
        # So that a trap is reported in the user's file, and not in its copy.
        self.simulated = SimulatedRules(on_one_tape(fitted.model), self.variant == "program")
        self._original, self._variant = original, variant
        self._texts = [source.text for source in fitted.model.sources]

    def for_input(self, input: Input | None) -> tuple[Machine, list[Value]]:
        fitted, symbols = self._original.for_input(input)
        if [source.text for source in fitted.model.sources] == self._texts:
            return self, symbols
        return _FreshlyHardened(self._original, fitted, self.geometry.beta, self._variant), symbols

    def start(
        self, input: Input | None = None, engine: str = "auto", tapes: Tapes | None = None
    ) -> Run:
        return Machine.start(*self.for_input(input), engine, tapes)


def harden(machine: Machine, beta: int = 1, variant: str = "direct") -> HardenedMachine:
    """The machine that simulates `machine` under bursts of up to `beta` faults."""
    return _FreshlyHardened(machine, machine.for_input(None)[0], beta, variant)
