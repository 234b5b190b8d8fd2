// Values as text, and as the colours that views/colours.py chose.

function valueText(run, field, value) {
  if (value == EMPTY) return "empty";
  if (field.kind === "SYMBOL") return run.symbols[value];
  return field.kind === "BOOL" ? String(value == 1) : String(value);
}

// The first shade whose tests all hold is taken, or failing that the last.
class Colouring {
  constructor({ title, shades, field, grades, far, farFrom }) {
    Object.assign(this, { title, field, grades, farFrom });
    this.far = far && new Colouring(far);
    this.shades = shades.map(({ label, colour, tests }) => ({
      label,
      colour,
      rgb: [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)),
      tests: tests.map(([field, ...numbers]) => {
        const [low, high, stride] = numbers.map(toValue);
        return { field, low, high, stride };
      }),
    }));
  }

  // Some patterns only flicker when a row stands for many steps.
  forRowsOf(steps) {
    return this.far && steps >= this.farFrom ? this.far : this;
  }

  shade(valueOf) {
    let known = -1;
    let value;
    search: for (const shade of this.shades) {
      for (const { field, low, high, stride } of shade.tests) {
        if (field !== known) value = valueOf((known = field));
        if (value < low || value > high || (stride > 1 && (value - low) % stride != 0)) continue search;
      }
      return shade;
    }
    return this.shades.at(-1);
  }
}
