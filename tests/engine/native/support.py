"""Machines for the native engine, and the plain stepping that it is compared with."""

from functools import cache
from random import Random

import ftmdsl
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.leaping import LeapingCore, Tuning
from ftmdsl.engine.native.tabulated import TabulatedProgram
from ftmdsl.model.evaluate import Transition, all_values, evaluator
from tests.support import machine_of

CHAMPION = "1RB1LC_1RC1RB_1RD0LE_1LA1LD_1RZ0LA"
ANTIHYDRA = "1RB1RA_0LC1LE_1LD1LC_1LA0LB_1LF1RE_1RZ0RA"
COUNTER = "1RB1LA_0LA0RB"

HALT, TRAP = [0, 0, -1], [0, 2, 0]


def table_machine(table, symbols=None, blank=0):
    """An entry is [write, move, next]. In a wider alphabet, symbols act as their remainders."""
    columns = len(table[0])
    symbols = symbols or columns
    return machine_of(f"""
        machine m
        const Table = {table}
        state:
            q: 0..{len(table) - 1}
        cell:
            Sym: 0..{symbols - 1} = {blank}
        def entry(n) = Table[q][c.Sym % {columns}][n]
        rule Main:
            if entry(2) < 0: halt
            c.Sym <- entry(0)
            move entry(1)
            q <- entry(2)
    """)


def beaver(text):
    def entry(write, move, state):
        return HALT if state == "Z" else [int(write), "LSR".index(move) - 1, ord(state) - ord("A")]

    rows = text.split("_")
    return table_machine([list(map(entry, row[::3], row[1::3], row[2::3])) for row in rows])


@cache
def random_machine(seed):
    random = Random(seed)
    states, columns = random.choice((1, 2, 3, 4, 6, 12)), random.choice((1, 2, 2, 3, 5))
    symbols = random.choice((columns,) * 6 + (256, 257))
    moves = random.choice(((-1, 1), (-1, 1), (-1, -1, 0, 1, 1), (-1, 0, 1)))
    stopping = random.choice((0, 0, 0.1))

    def entry():
        if random.random() < stopping:
            return random.choice((HALT, TRAP))
        write = random.choice((random.randrange(symbols), symbols - 1, random.randrange(columns)))
        return [write, random.choice(moves), random.randrange(states)]

    table = [[entry() for _ in range(columns)] for _ in range(states)]
    return table_machine(table, symbols, random.choice((0, symbols - 1)))


def late_stopper(stop):
    """Writes state and cell at every step, the last one too, and keeps coming back to each cell."""
    return machine_of(f"""
        machine m
        state:
            n: 0..2_500 = 2_500
            Lap: 0..3
            Mixed: 0..96
        cell:
            x: 0..96
        rule Main:
            Mixed <- (Mixed + c.x + 1) % 97
            c.x <- (3 * Mixed + c.x + 1) % 97
            move 1 if n % 7 < 4 else -1
            if n % 700 == 401: Lap <- (Lap + 1) % 4
            if n == 0: {stop}
            else: n--
    """)


def assert_stops_cleanly(stop, lengths):
    model = late_stopper(stop).model
    program, tape = CompiledProgram(model), [model.blank] * 200
    for length in lengths:
        core, stepper = NativeCore(program, tape), Stepper(model)
        for each in core, stepper:
            each.fault((length, 0, 0), model.blank, 1)
            each.advance(10**6)
        assert core.steps == 1 + length
        assert_same(core, stepper)


def eager(level, stake=2**12, most_slots=2**12):
    """Leaps from the second step on, and fills its memo soon."""
    least = 8 << level
    return Tuning(level, 1, stake, 0, least, max(least, most_slots))


program_of = cache(TabulatedProgram)


def leaping_run(machine, tuning, symbols=()):
    cells = machine.starting_tape(list(symbols))
    return ftmdsl.Run(machine, LeapingCore(program_of(machine.model), cells, tuning))


class Stepper:
    """One step at a time on a dict, sharing no code with the native engine."""

    def __init__(self, model, cells=()):
        self.model, self.step = model, cache(evaluator(model).step)
        self.state, self.head, self.steps = model.start, 0, 0
        self.tape = dict(enumerate(cells))

    def advance(self, steps):
        for _ in range(steps):
            outcome = self.step(self.state, self.tape.get(self.head, self.model.blank))
            if not isinstance(outcome, Transition):
                return
            self.fault(*outcome)

    def fault(self, state, cell, move):
        self.state, self.tape[self.head] = state, cell
        self.head += move
        self.steps += 1

    def copy(self):
        twin = Stepper(self.model)
        vars(twin).update(vars(self), tape=dict(self.tape))
        return twin


def assert_same(core, stepper):
    assert (core.steps, core.head, core.state) == (stepper.steps, stepper.head, stepper.state)
    extent, blank = core.extent(), stepper.model.blank
    assert all(position in extent for position in stepper.tape)
    cells = [stepper.tape.get(position, blank) for position in extent]
    for field in range(len(blank)):
        assert core.track(field, extent) == [cell[field] for cell in cells]


def play(machine, tuning, seed):
    """Advances, faults and copies, each on any of the runs so far, and compares after each."""
    random, model = Random(seed), machine.model
    states, cells = list(all_values(model.state_fields)), list(all_values(model.cell_fields))
    values = model.input_field.values if model.input_field else []
    pattern = random.choices(values, k=random.choice((1, 3, 50))) if values else []
    symbols = pattern * random.choice((0, 1, 20))
    core = leaping_run(machine, tuning, symbols).core
    pairs = [(core, Stepper(model, machine.starting_tape(symbols)))]
    for _ in range(12):
        core, stepper = random.choice(pairs)
        action = random.choice(("advance", "advance", "advance", "fault", "copy"))
        if action == "copy":
            pairs.append((core.copy(), stepper.copy()))
        elif action == "fault":
            output = random.choice(states), random.choice(cells), random.choice((-1, 0, 1))
            core.fault(*output)
            stepper.fault(*output)
        else:
            steps = random.randrange(random.choice((3, 100, 4000)))
            core.advance(steps)
            stepper.advance(steps)
        assert_same(core, stepper)
    for pair in pairs:
        assert_same(*pair)
