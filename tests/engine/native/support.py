"""Machines for the native engine, and the plain stepping that it is compared with."""

from functools import cache
from random import Random

from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.library import Tuning
from ftmdsl.engine.native.tabulated import TabulatedProgram
from ftmdsl.model.evaluate import Transition, evaluator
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


@cache
def grouped_program(seed):
    """Compiled rules that seldom stop, and touch their later `state:` blocks only now and then.

    Some have cells that are large enough to be packed, a block code, or more blocks than groups.
    """
    random = Random(seed)
    later = [f"G{n}" for n in range(random.choice((1, 2, 3, 10)))]
    lines = ["machine m", "state:", "    q: 0..2", "    Seen: 0..1"]
    for name in later:
        lines += ["state:", f"    {name}: 0..{random.choice((2, 300, 70_000))}"]
    lines += ["cell:", "    x: 0..2", f"    y: 0..{random.choice((2, 300, 2**20, 2**40))}"]
    if random.random() < 0.6:
        lines += [f"encode 0..2 as {random.choice((3, 7, 13, 70))} cells with Spread"]
        lines += ["rule Spread(symbol, block, offset):", "    c.x <- symbol; c.y <- offset % 3"]

    def action():
        one, other = random.choices(later, k=2)
        return random.choice(
            [
                f"{one} <- {random.randrange(3)}",
                f"{one} <- ({other} + 1) % 3",
                f"c.y <- {one} % 3",
                f"move {one} % 3 - 1",
                f"if {one} % 2 == 1: c.x <- {random.randrange(3)}",
                f"if c.y == 0: q <- 0\n        elif {one} > 1: q <- 1",
                f"if {one} == 2 and c.y == 1: halt",
                "Seen <- 1 - Seen",
                *["c.y <- (c.y + 1) % 3", "c.y <- c.y"] * 3,
            ]
        )

    lines.append("rule Main:")
    for q in range(3):
        for x in range(3):
            move = random.choice((-1, -1, 0, 1, 1))
            lines += [
                f"    {'elif' if q or x else 'if'} q == {q} and c.x == {x}:",
                f"        q <- {random.randrange(3)}; c.x <- {random.randrange(3)}; move {move}",
                f"        {action()}",
            ]
    model = machine_of("\n".join(lines) + "\n").model
    return CompiledProgram(model, watched=model.state_fields[1:2], coverage=seed % 2 == 0)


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
    # In one large leaf, so that the rules make their steps in long stretches.
    start = NativeCore(program, tape, Tuning(leaf_cells=1024, window_cells=2**14, stake=2**30))
    for length in lengths:
        core, stepper = start.copy(), Stepper(model)
        for each in core, stepper:
            each.fault((length, 0, 0), model.blank, 1)
            each.advance(10**6)
        assert core.steps == 1 + length
        assert_same(core, stepper)


def small_tuning(random):
    """Tiny leaves, windows, rests and heaps, so that every rare path is taken soon."""
    leaf = random.choice((2, 2, 3, 8))
    heap = random.choice((2**11, 2**14, 2**16, 2**22))
    return Tuning(
        leaf_cells=leaf,
        window_cells=leaf * random.choice((8, 20, 1000)),
        stake=random.choice((0, 2**10, 2**40, 2**40)),
        rest_steps=random.choice((0, 0, 40, 3000)),
        first_bytes=2**9,
        usual_bytes=heap,
        slice_nanoseconds=random.choice((0, 10**9)),
    )


def plain_core(program, cells=()):
    """Rests from its first step on, so that all but a few of its steps are plain."""
    return NativeCore(program, cells, Tuning(8, 2**20, stake=0, rest_steps=2**50))


program_of = cache(TabulatedProgram)


@cache
def step_of(model):
    return cache(evaluator(model).step)


class Stepper:
    """One step at a time on a dict, sharing no code with the native engine."""

    def __init__(self, model, cells=()):
        self.model, self.step = model, step_of(model)
        self.state, self.head, self.steps = model.start, 0, 0
        self.tape = dict(enumerate(cells))

    def advance(self, steps, watching=False):
        """The field that is watched, if any, is the second."""
        for _ in range(steps):
            before = self.state
            outcome = self.step(before, self.tape.get(self.head, self.model.blank))
            if not isinstance(outcome, Transition):
                return
            self.fault(*outcome)
            if watching and self.state[1] != before[1]:
                return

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
    blank = stepper.model.blank
    used = [position for position, cell in stepper.tape.items() if cell != blank]
    extent = core.extent()
    assert extent == (range(min(used), max(used) + 1) if used else range(0))
    cells = [stepper.tape.get(position, blank) for position in extent]
    for field in range(len(blank)):
        assert core.track(field, extent) == [cell[field] for cell in cells]
    assert core.cell(core.head) == stepper.tape.get(core.head, blank)


def assert_counts_as_it_stops(seed):
    """Passing changes of a count gives the marks, and the end, that stopping at each would."""
    random, program = Random(seed), _counter()
    core = NativeCore(program, [], small_tuning(random))
    stopping, longest = plain_core(program), 0
    for _ in range(30):
        marks = core.advance_counting(random.randrange(1, 900), count=1, steady=2)
        longest = max(longest, len(marks))
        for mark in marks:
            _, count, steady = stopping.state
            stopping.advance(10**6, watching=True)
            assert mark == (stopping.steps, stopping.head, stopping.state[1])
            assert stopping.state[1] > count and stopping.state[2] == steady
        stopping.advance(core.steps - stopping.steps, watching=True)
        assert (core.steps, core.head, core.state) == (
            stopping.steps,
            stopping.head,
            stopping.state,
        )
        assert core.watched() == core.state[:0:-1]
    return longest


@cache
def _counter():
    """Its count rises through 0 and past 8 bits, and for longer than one list of marks."""
    model = machine_of("""
        machine m
        state:
            n: 0..4
            Count: -20..150
            Side: {Left, Right}
        cell:
            x: 0..1
        rule Main:
            n <- (n + 1) % 5; c.x <- 1 - c.x; move 1 if n < 3 else -1
            if n == 4: Count <- Count + 1 if Count < 150 else -20
            if n == 4 and Count == 30: Side <- Left if Side == Right else Right
    """).model
    return CompiledProgram(model, watched=model.state_fields[:0:-1])


def play(program, seed, can_watch=False):
    """Advances, faults and copies, each on any of the runs so far, and compares after each."""
    random, model = Random(seed), program.model

    def any_values(fields):
        return tuple(random.choice((*each.values[:3], each.values[-1])) for each in fields)

    pattern = [any_values(model.cell_fields) for _ in range(random.choice((1, 3, 50)))]
    tape = pattern * random.choice((0, 1, 20))
    pairs = [(NativeCore(program, tape, small_tuning(random)), Stepper(model, tape))]
    for _ in range(16):
        core, stepper = random.choice(pairs)
        action = random.choice(("advance", "advance", "advance", "fault", "fork"))
        if action == "fork":
            core, stepper = core.copy(), stepper.copy()
            pairs.append((core, stepper))
        if action == "advance":
            # Several in a row, and of any of the runs, since a run that rests keeps its window
            # until its tape is read or another run advances.
            others = random.choices([(core, stepper), *pairs[-1:]], k=random.choice((0, 0, 1, 4)))
            for pair in [*others, (core, stepper)]:
                steps = random.randrange(random.choice((3, 100, 100 if others else 2000)))
                watching = can_watch and random.random() < 0.3
                for each in pair:
                    each.advance(steps, watching)
        else:
            # Mostly one field, so that the memo meets states that are nearly ones that it knows.
            state = tuple(
                new if random.random() < 0.4 else old
                for old, new in zip(core.state, any_values(model.state_fields), strict=True)
            )
            output = state, any_values(model.cell_fields), random.choice((-1, 0, 1))
            for each in core, stepper:
                each.fault(*output)
        # Not always, so that faults and copies too meet a run that has its window.
        if random.random() < 0.7:
            assert_same(core, stepper)
    for pair in pairs:
        assert_same(*pair)
