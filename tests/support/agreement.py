"""Every implementation of one step, behind one signature, so that they can be compared."""

from functools import partial

import ftmdsl
from ftmdsl import backends
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.model.evaluate import all_values, evaluator
from ftmdsl.runtime.interface import by_name
from ftmdsl.runtime.tracing import Tracer
from tests.support import module_from
from tests.support.reference import ENDINGS, TRAP, Reference


def steppers(machine, with_c=True, **params):
    model = machine.model
    own = model.sources[0]
    reference = Reference(own.text, own.path, **params)

    def verdict(state, cell):
        return evaluator(model).step(tuple(state.values()), tuple(cell.values())).verdict

    found = {"reference": reference.step, "library": outcome_of(machine.step, ftmdsl.Trap, verdict)}
    if reference.named["rule", "Main"].is_routine or reference.heads[1:]:
        # Only the model has places and tracks. tests/compiler/routines holds it to whole runs.
        found["reference"] = found["library"]
    forms = [("sim", "auto"), ("table", "guarded")]
    forms += [("table", "full")] if model.pairs <= 5_000 else []
    for backend, form in forms:
        module = module_from(backends.generate(model, backend, form))
        for types, initials, fields in (
            ("STATE_FIELDS", "START", model.state_fields),
            ("CELL_FIELDS", "BLANK", model.cell_fields),
        ):
            # By repr, since the order matters and True == 1.
            assert repr(module[types]) == repr({each.name: each.values for each in fields})
            assert repr(module[initials]) == repr({each.name: each.initial for each in fields})
        endings = module["Trap"], module["verdict"] if model.has_verdicts else None
        found[f"{backend} {form}"] = outcome_of(module["step"], *endings)
        if backend == "sim":
            found["traced"] = outcome_of(traced_step(module), *endings)
    if with_c:
        found["c"] = c_stepper(machine)
    return found


def traced_step(module):
    """The simulator's step by traces, which by itself it uses only for a large machine."""
    fields = module["STATE_FIELDS"], module["CELL_FIELDS"]
    plain = partial(module["apply"], module["Main_" if "Main_" in module else "Main"])
    transition = Tracer(plain, *fields, traced_after=1).transition

    def step(state, cell):
        new = transition(tuple(state.values()), tuple(cell.values()))
        return new and (*map(by_name, new[:2], fields), new[2])

    return step


def outcome_of(step, trap, verdict=None):
    def outcome(state, cell):
        try:
            return step(state, cell) or ENDINGS[verdict and verdict(state, cell)]
        except trap:
            return TRAP

    return outcome


def c_stepper(machine):
    program = CompiledProgram(machine.model)

    def outcome(state, cell):
        run = ftmdsl.Run(machine, NativeCore(program, []))
        run.fault(state, cell, 0)
        run.core.advance(1)
        if run.steps == 1:
            return ENDINGS[run.verdict] if run.halted else TRAP
        return run.state, run.cell(0), run.head

    return outcome


def every_pair(machine):
    for state in all_values(machine.model.state_fields):
        for cell in all_values(machine.model.cell_fields):
            yield (
                dict(zip(machine.state_fields, state, strict=True)),
                dict(zip(machine.cell_fields, cell, strict=True)),
            )


def random_pairs(machine, random, count):
    for _ in range(count):
        yield tuple(
            {name: random.choice(values) for name, values in fields.items()}
            for fields in (machine.state_fields, machine.cell_fields)
        )


def assert_agreement(machine, pairs, **options):
    implementations = steppers(machine, **options)
    reference = implementations.pop("reference")
    for state, cell in pairs:
        # By repr, since True == 1.
        expected = repr(reference(state, cell))
        for name, step in implementations.items():
            assert repr(step(state, cell)) == expected, (name, state, cell)
