"""Random well-typed programs, small enough to try on every (state, cell) pair."""

from hypothesis import strategies as st

# The kind of each field, and its type.
STATE_TYPES = [
    ("int", "0..2"),
    ("int", "-2..1"),
    ("int", "{-1, 1}"),
    ("int", "{3, 0, -2}"),
    ("int", "-1..1 or empty"),
    ("int", "1..2 or empty"),
    ("bool", "bool"),
    ("bool", "bool or empty"),
    ("symbol", "{A, B}"),
    ("symbol", '{B, "*/"} or empty'),
]
CELL_SHAPES = {
    "scalar": 'Mark: {A, B, "*/"}',
    "array": "Row: array 1..2 of -1..0",
    "record": "Pair: Two",
}
PRELUDE = """\
const Flat = [2, -1, 0]
const Ragged = [[1, 0], [-1], [0, 1, empty]]
const Twos = [Two(0, true), Two(1, false)]
type Symbols = {A, B, "*/"}
record Two:
    n: 0..1
    b: bool
def first_part(two, fallback) = two.n if two.b else fallback
"""


def programs(verdicts=False):
    return st.randoms(use_true_random=True).map(lambda random: random_program(random, verdicts))


def random_program(random, verdicts=False):
    return Generator(random, verdicts).program()


class Generator:
    def __init__(self, random, verdicts):
        self.endings = ["halt", "accept", "reject"] if verdicts else ["halt"]
        self.random = random
        self.pick = random.choice
        self.places = {"int": [], "bool": [], "symbol": []}
        self.records = ["Twos[0]"]
        self.defs, self.rules = [], []
        self.lets = 0

    def program(self):
        lines = ["machine random", PRELUDE, "state:"]
        for name, (kind, text) in zip(
            ["x", "class", "β"],
            [self.pick(STATE_TYPES[:6]), *self.random.sample(STATE_TYPES, 2)],
            strict=True,
        ):
            self.places[kind].append(name)
            lines.append(f"    {name}: {text}")
        self.shape = self.pick(list(CELL_SHAPES))
        lines += ["cell:", f"    {CELL_SHAPES[self.shape]}"]
        if self.shape == "scalar":
            self.places["symbol"].append("c.Mark")
        elif self.shape == "record":
            self.places["int"].append("c.Pair.n")
            self.places["bool"].append("c.Pair.b")
        for name in ["f", "g"][: self.random.randint(0, 2)]:
            lines += self.definition(name)
            self.defs.append(name)
        for name in ["First", "Second"][: self.random.randint(0, 2)]:
            lines += [f"rule {name}(p, v):", *self.block(1, ["p", "v"], ["p"])]
            self.rules.append(name)
        return "\n".join([*lines, *self.main(), ""])

    def main(self):
        return ["rule Main:", *self.block(2, [], [])]

    def definition(self, name):
        if self.chance(0.5):
            return [f"def {name}(a) = {self.int(2, ['a'])}"]
        return [
            f"def {name}(a):",
            f"    let b = {self.int(1, ['a'])}",
            f"    if {self.bool(1, ['a', 'b'])}: return {self.int(1, ['a', 'b'])}",
            f"    return {self.int(1, ['a', 'b'])}",
        ]

    def chance(self, probability):
        return self.random.random() < probability

    def block(self, depth, names, targets):
        lines = []
        for _ in range(self.random.randint(1, 3)):
            if self.chance(0.1):
                self.lets += 1
                lines.append(f"let t{self.lets} = {self.int(2, names)}")
                names = [*names, f"t{self.lets}"]
            lines += self.statement(depth, names, targets)
        return [f"    {line}" for line in lines]

    def statement(self, depth, names, targets):
        if depth and self.chance(0.55):
            if self.chance(0.15):
                return ["for i in 1..2:", *self.block(depth - 1, [*names, "i"], targets)]
            if self.chance(0.15):
                return self.repeated_test(depth, names, targets)
            conditions = [self.bool(2, names) for _ in range(self.random.randint(1, 3))]
            if self.chance(0.15):
                conditions = [f"x == {n}" for n in self.random.sample(range(-2, 4), 4)]
            headers = [f"{'elif' if n else 'if'} {each}:" for n, each in enumerate(conditions)]
            headers += ["else:"] * self.chance(0.5)
            return [
                line for each in headers for line in [each, *self.block(depth - 1, names, targets)]
            ]
        return [self.simple(names, targets)]

    def repeated_test(self, depth, names, targets):
        """A test in a condition and again in its branch, which the native engine makes once."""
        test, number = self.bool(1, names), self.int(1, names)
        chosen = f"({self.int(0, names)} if {test} else {self.int(0, names)})"
        value = self.pick(["-{0}", "{1} // {0}", "{1} % {0}", "Flat[{0}]", "maj({0}, {1}, 1)"])
        inner = [f"if {test}:", *self.block(depth - 1, names, targets)]
        return [
            f"if {chosen} != {number} or {value.format(chosen, number)} > 0:",
            *(f"    {line}" for line in inner),
            *self.block(depth - 1, names, targets),
        ]

    def simple(self, names, targets):
        place = self.int_place(names, targets)
        roll = self.random.random()
        if roll < 0.04:
            return self.pick([*self.endings, "pass"])
        if roll < 0.08:
            return f"assert {self.bool(1, names)} or {self.bool(1, names)}"
        if roll < 0.25:
            return f"move {self.pick(['sign({})'] * 3 + ['{}']).format(self.int(1, names))}"
        if roll < 0.3:
            return place + self.pick(["++", "--"])
        if roll < 0.45 and self.rules:
            return f"{self.pick(self.rules)}({place}, {self.int(2, names)})"
        if roll < 0.55 and self.shape == "record":
            return f"c.Pair <- {self.record(2, names)}"
        if roll < 0.55 and self.shape == "array":
            return f"c.Row <- [c.Row[2], -({self.int(1, names)} % 2)]"
        kind = self.pick(["bool", "symbol"])
        if roll < 0.75 and self.places[kind]:
            return f"{self.pick(self.places[kind])} <- {getattr(self, kind)(2, names)}"
        if self.chance(0.1):
            place += f" <- {self.int_place(names, targets)}"
        return f"{place} <- {self.pick(['{}', '{} % 2', 'sign({})']).format(self.int(2, names))}"

    def int_place(self, names, targets):
        if self.shape == "array" and self.chance(0.3):
            return f"c.Row[{self.pick(['{}', '{} % 2 + 1']).format(self.int(0, names))}]"
        if self.chance(0.05):
            return f"Two({self.pick(self.places['int'] + targets)}, {self.bool(0, names)}).n"
        if self.chance(0.05):
            first, second = (self.pick(self.places["int"]) for _ in range(2))
            return f"[{first}, {second}][{self.int(0, names)}]"
        return self.pick(self.places["int"] + targets)

    def int(self, depth, names):
        if not depth or self.chance(0.2):
            return self.pick([str(self.random.randint(-2, 3)), *self.places["int"], *names])
        a, b, c = (self.int(depth - 1, names) for _ in range(3))
        options = [f"({a} {op} {b})" for op in ("+", "-", "*", "//", "%")]
        options += [f"{name}({a})" for name in ("abs", "sign", "-", *self.defs * 2)]
        options += [f"{name}({a}, {b})" for name in ("min", "max", "lcm")]
        options += [f"maj({a}, {b}, {c})", f"Flat[{a}]", f"Ragged[{a} % 3][{b}]"]
        options += [f"({a} if {self.bool(depth - 1, names)} else {self.pick([b, b, 'empty'])})"] * 2
        options += [f"({a} - {b} * 2 // 3 - {c})", f"[{a}, {b}][{c} % 2]"]
        options += [f"first_part({self.record(depth - 1, names)}, {a})", f"min([{a}])"]
        options += [f"maj([{a}, {b}, {c}])", f"len([{a}, {b}])"]
        options += [f"{self.record(depth - 1, names)}.n", self.int_place(names, [])]
        return self.pick(options)

    def bool(self, depth, names):
        a, b, c = (self.int(max(0, depth - 1), names) for _ in range(3))
        options = [f"{a} {op} {b}" for op in ("==", "!=", "<", "<=", ">", ">=")]
        options += [f"{a} <= {b} < {c}", f"{a} in {b}..{c}", f"{a} not in -1..1"]
        options += [f"{a} in {{{b}, 1}}", f"{a} not in {{0, 2, empty}}", f"{a} in Flat"]
        options += [f"{a} == empty", f"{a} != empty", *self.places["bool"] * 2]
        if depth:
            options += [self.comparison_by_cases(names)] * 3
            p, q = self.bool(depth - 1, names), self.bool(depth - 1, names)
            options += [f"({p} and {q})", f"({p} or {q})", f"not {p}"] * 3
            options += [f"({p}) == ({q})", f"({p} if {q} else true)", f"({p} if {q} else {p})"]
            options += [f"(false if {q} else {p})", f"(true if {q} else {p})", "true", "false"]
            options += [f"{self.symbol(depth - 1, names)} == {self.symbol(0, names)}"] * 2
            options += [f"[{a}, {b}] == [{c}, 1]", f"{a} in [{b}, {c}]"]
            options += [f"{self.record(depth - 1, names)} in Twos"]
            options += [f"{self.record(depth - 1, names)} != {self.record(0, names)}"]
        return self.pick(options)

    def comparison_by_cases(self, names):
        """As when a record is compared with a `def` that has several returns."""
        p, q = self.bool(0, names), self.bool(0, names)

        def comparison():
            a, b, c = (self.int(0, names) for _ in range(3))
            return f"{self.pick(self.places['int'])} == ({a} if {p} else {b} if {q} else {c})"

        return f"({comparison()} and {comparison()})"

    def symbol(self, depth, names):
        options = ["A", '"B"', '"*/"', *self.places["symbol"] * 2]
        if depth:
            a, b, c = (self.symbol(depth - 1, names) for _ in range(3))
            options += [f"({a} if {self.bool(depth - 1, names)} else {b})", f"maj({a}, {b}, {c})"]
        return self.pick(options)

    def record(self, depth, names):
        options = self.records + ["c.Pair"] * (self.shape == "record")
        if depth:
            n, b = self.int(depth - 1, names), self.bool(depth - 1, names)
            options += [f"Two({n} % 2, {b})", f"Twos[{n}]"]
            options += [f"({self.record(depth - 1, names)} if {b} else Twos[1])"]
        return self.pick(options)
