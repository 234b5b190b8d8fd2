"""Random programs whose `Main` is a routine, some with a second tape."""

from tests.support.programs import Generator


def random_routines(random, tapes=1):
    return RoutineGenerator(random, tapes).program()


class RoutineGenerator(Generator):
    """Most of its expressions are plain, since a run is over at its first trap."""

    def __init__(self, random, tapes):
        super().__init__(random, verdicts=True)
        self.tapes = tapes
        self.routines = []
        if tapes > 1:
            self.places["int"].append("w.n")

    def main(self):
        lines = ["tape w:", "    n: 0..1"] if self.tapes > 1 else []
        for name in ["Inner", "Outer"][: self.random.randint(0, 2)]:
            lines += [f"routine {name}(p, v):", *self.sequence(2, ["p", "v"], ["p"], False)]
            self.routines.append(name)
        return [*lines, "routine Main:", *self.sequence(3, [], [], False)]

    def int(self, depth, names):
        return super().int(depth if self.chance(0.3) else 0, names)

    def simple(self, names, targets):
        if self.chance(0.15):
            return self.move(names)
        return super().simple(names, targets)

    def move(self, names):
        def direction():
            return self.pick(["1", "-1", "0", f"sign({self.int(1, names)})"])

        if self.tapes == 1:
            return f"move {direction()}"
        heads = self.random.sample(["c", "w"], self.random.randint(1, 2))
        return "move " + ", ".join(f"{head} by {direction()}" for head in heads)

    def sequence(self, depth, names, targets, in_loop):
        lines = []
        for _ in range(self.random.randint(1, 4)):
            if self.chance(0.2):
                self.lets += 1
                name = f"t{self.lets}"
                if self.chance(0.2):
                    lines.append(f"let {name} = {self.record(1, names)}")
                    names = [*names, f"{name}.n"]
                else:
                    lines.append(f"let {name} = {self.int(1, names)}")
                    names = [*names, name, name]
            lines += self.step(depth, names, targets, in_loop)
        return [f"    {line}" for line in lines]

    def step(self, depth, names, targets, in_loop):
        def body(in_loop, names=names):
            return self.sequence(depth - 1, names, targets, in_loop)

        roll = self.random.random()
        if depth and roll < 0.2:
            return [f"while {self.bool(1, names)}:", *body(True)]
        if depth and roll < 0.4:
            lines = [f"if {self.bool(1, names)}:", *body(in_loop)]
            if self.chance(0.3):
                lines += [f"elif {self.bool(1, names)}:", *body(in_loop)]
            return [*lines, "else:", *body(in_loop)] if self.chance(0.4) else lines
        if depth and roll < 0.44:
            return ["for i in 1..2:", *body(True, [*names, "i"])]
        if self.chance(0.15):
            jumps = ["break", "continue"] * 3 if in_loop else []
            jump = self.pick([*jumps, "return", "accept", "reject", "halt"])
            return [f"if {self.bool(0, names)}: {jump}"]
        if self.chance(0.3) and (callees := self.routines + self.rules):
            place = self.int_place(names, targets)
            return [f"{self.pick(callees)}({place}, {self.int(1, names)})"]
        if self.chance(0.3):
            return [self.move(names)]
        return [self.simple(names, targets)]
