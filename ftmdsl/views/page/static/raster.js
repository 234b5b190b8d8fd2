// The picture of one rectangle of space and time, worked out a row at a time.
//
// A row shows the tape at its middle step, the head over all its steps, and the state at several.

const STATE_LOOKS = 24;
const CELLS_PER_PIXEL = 3;
// A longer window is first sketched from the checkpoints. A still longer one stays a sketch.
const SKETCHED_FROM = 2e6;
const SIMULATED_UP_TO = 2e8;
const STEPS_PER_SLICE = 20000;

// Irregular, so that samples do not beat against a machine's own rhythm.
function scatter(n) {
  return (n * 0.6180339887) % 1;
}

class Raster {
  // `view` has real bounds, in which step n lasts from n to n + 1, and so does cell n.
  constructor(timeline, view, size, tapeColouring, stateColouring) {
    this.timeline = timeline;
    this.firstStep = Math.floor(view.top);
    this.steps = Math.ceil(view.bottom) - this.firstStep;
    this.firstCell = Math.floor(view.left);
    this.cells = Math.ceil(view.right) - this.firstCell;
    this.rows = Math.max(1, Math.min(this.steps, Math.round(size.height)));
    this.columns = Math.max(1, Math.min(this.cells, Math.round(size.width)));
    this.tapeColouring = tapeColouring?.forRowsOf(this.steps / this.rows);
    this.stateColouring = stateColouring;
    this.tape = new ImageData(this.columns, this.rows);
    this.state = new ImageData(STATE_LOOKS, this.rows);
    this.details = []; // for each row: the head's range and, if they are few, the values
    this.used = new Set();
    this.rowsDone = 0;
    this.isSketch = this.steps > SIMULATED_UP_TO;
  }

  rowStart(row) {
    return this.firstStep + Math.floor((this.steps * row) / this.rows);
  }

  // Yields often, so that the caller can keep the page alive.
  *paint() {
    const { timeline } = this;
    for (let row = 0; row < this.rows && this.steps > SKETCHED_FROM; row++) {
      const checkpoint = timeline.run.checkpoints[timeline.checkpointIndex(this.rowStart(row))];
      this.paintTape(row, checkpoint);
      this.paintState(row, [this.stateShade(checkpoint)]);
      this.details[row] = { low: checkpoint.low, high: checkpoint.high };
      yield;
    }
    if (this.isSketch) return;
    const simulation = timeline.at(this.firstStep);
    for (; this.rowsDone < this.rows; this.rowsDone++) yield* this.paintRow(this.rowsDone, simulation);
  }

  *paintRow(row, simulation) {
    const [start, stop] = [this.rowStart(row), this.rowStart(row + 1)];
    const looks = Math.min(STATE_LOOKS, stop - start);
    const [shades, detail] = [[], {}];
    simulation.advanceTo(start);
    simulation.forgetRange();
    for (let look = 0; look <= looks; look++) {
      const part = Math.floor(((stop - start) * (look + scatter(row + look * look))) / looks);
      const goal = Math.min(stop - 1, start + part);
      while (goal - simulation.step > STEPS_PER_SLICE) {
        simulation.advanceTo(simulation.step + STEPS_PER_SLICE);
        yield;
      }
      simulation.advanceTo(goal);
      if (look < looks) shades.push(this.stateShade(simulation));
      if (look === looks >> 1) this.paintTape(row, simulation);
    }
    if (this.rows === this.steps) this.keepValues(detail, simulation);
    this.details[row] = { ...detail, low: simulation.low, high: simulation.high };
    this.paintState(row, shades);
    yield;
  }

  keepValues(detail, simulation) {
    const field = this.tapeColouring?.field ?? null;
    if (this.stateColouring) detail.state = simulation.stateValue(this.stateColouring.field);
    if (field !== null && this.cells <= 200) {
      detail.cells = Array.from({ length: this.cells }, (_, n) => simulation.cellValue(this.firstCell + n, field));
    }
  }

  paintTape(row, configuration) {
    if (!this.tapeColouring) return;
    const width = this.cells / this.columns;
    const samples = Math.min(CELLS_PER_PIXEL, Math.ceil(width));
    const { data } = this.tape;
    let position, previous;
    const valueOf = (field) => configuration.cellValue(position, field);
    for (let column = 0, at = 4 * row * this.columns; column < this.columns; column++) {
      // Neighbouring cells, so that a short pattern blends into one even colour.
      const first = this.firstCell + Math.floor(column * width + scatter(column) * Math.max(0, width - samples));
      let [red, green, blue] = [0, 0, 0];
      for (position = first; position < first + samples; position++) {
        const shade = this.tapeColouring.shade(valueOf);
        if (shade !== previous) this.used.add((previous = shade));
        red += shade.rgb[0];
        green += shade.rgb[1];
        blue += shade.rgb[2];
      }
      data[at++] = red / samples;
      data[at++] = green / samples;
      data[at++] = blue / samples;
      data[at++] = 255;
    }
  }

  stateShade(configuration) {
    return this.stateColouring?.shade((field) => configuration.stateValue(field));
  }

  // The row is shared among the values in proportion to their time.
  paintState(row, shades) {
    if (!this.stateColouring) return;
    const order = this.stateColouring.shades;
    shades.sort((a, b) => order.indexOf(a) - order.indexOf(b));
    for (let n = 0; n < STATE_LOOKS; n++) {
      const shade = shades[Math.floor(((n + 0.5) * shades.length) / STATE_LOOKS)];
      this.used.add(shade);
      this.state.data.set([...shade.rgb, 255], 4 * (row * STATE_LOOKS + n));
    }
  }
}
