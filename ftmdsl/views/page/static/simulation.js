// A configuration that can go forward, and that makes the run's faults at their steps.

// How many items of a sorted list pass a test that the later ones fail.
function countWhile(list, test) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(list[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Simulation {
  // From a Checkpoint, or as a copy of another Simulation.
  constructor(source) {
    const { run, step, heads, firstCell, cellCount } = source;
    Object.assign(this, { run, step, heads: [...heads], firstCell, cellCount });
    this.stateSize = run.stateFields.length;
    this.cellSize = run.cellFields.length;
    this.memory = source.memory ? source.memory.slice() : this.expand(source);
    this.faultsMade = countWhile(run.faults, (fault) => fault.step < step);
    this.forgetRange();
  }

  expand(checkpoint) {
    const values = new Values(this.address(this.firstCell + this.cellCount));
    values.set(checkpoint.state);
    for (let n = 0, at = this.stateSize; n < this.cellCount; n++) {
      for (let field = 0; field < this.cellSize; field++) {
        values[at++] = checkpoint.cellValue(this.firstCell + n, field);
      }
    }
    return values;
  }

  // That of the tape which is shown.
  get head() {
    return this.heads[this.run.shownTape];
  }

  address(position) {
    return this.stateSize + (position - this.firstCell) * this.cellSize;
  }

  holds(position) {
    return position >= this.firstCell && position < this.firstCell + this.cellCount;
  }

  stateValue(field) {
    return this.memory[field];
  }

  cellValue(position, field) {
    return this.holds(position) ? this.memory[this.address(position) + field] : this.run.blank[field];
  }

  // `low` and `high` bound the head's positions from now on.
  forgetRange() {
    this.low = this.high = this.head;
  }

  // The fault that replaces the coming step, if any.
  get fault() {
    const next = this.run.faults[this.faultsMade];
    return next?.step === this.step ? next : null;
  }

  advanceTo(goal) {
    while (this.step < goal) {
      const fault = this.fault;
      const stop = fault ? this.step + 1 : Math.min(goal, this.run.faults[this.faultsMade]?.step ?? goal);
      for (; this.step < stop; this.step++) {
        if (!this.prepare(fault)) throw new Error(`the rules stop after ${this.step} steps, and the run did not`);
        for (let n = 0; n < pending.count; n++) memory[pending.addresses[n]] = pending.values[n];
        for (let tape = 0; tape < TAPES; tape++) this.heads[tape] += pending.moves[tape];
        const { head } = this;
        if (head < this.low) this.low = head;
        if (head > this.high) this.high = head;
      }
      if (fault) this.faultsMade++;
    }
  }

  prepare(fault) {
    const { heads } = this;
    for (let tape = 0; tape < TAPES; tape++) if (!this.holds(heads[tape])) this.grow(heads[tape]);
    for (let tape = 0; tape < TAPES; tape++) under[tape] = this.address(heads[tape]);
    memory = this.memory;
    const goesOn = prepareStep();
    if (!fault) return goesOn;
    for (const [field, value] of fault.state) put(field, value);
    for (const [field, value] of fault.cell) put(under[0] + field, value);
    pending.moves[0] = fault.move ?? pending.moves[0];
    return true;
  }

  // What the coming step will do, without doing it. `cell` has each field from under its own head.
  preview() {
    const { fault } = this;
    const sites = (trace = []);
    const goesOn = this.prepare(fault);
    trace = null;
    const state = memory.slice(0, this.stateSize);
    const cell = Values.from(this.run.cellFields, ({ tape }, n) => memory[under[tape] + n]);
    for (let n = 0; n < pending.count; n++) {
      const address = pending.addresses[n];
      if (address < this.stateSize) state[address] = pending.values[n];
      else cell[(address - this.stateSize) % this.cellSize] = pending.values[n];
    }
    return { goesOn, fault, sites, state, cell, moves: [...pending.moves] };
  }

  grow(head) {
    const { memory: old, firstCell, cellCount } = this;
    const room = (cellCount >> 1) + 64;
    this.firstCell = head < firstCell ? head - room : firstCell;
    this.cellCount = (head < firstCell ? firstCell + cellCount : head + room) - this.firstCell;
    this.memory = new Values(this.address(this.firstCell + this.cellCount));
    for (let n = 0; n < this.cellCount; n++) this.memory.set(this.run.blank, this.address(this.firstCell + n));
    this.memory.set(old.subarray(0, this.stateSize));
    this.memory.set(old.subarray(this.stateSize), this.address(firstCell));
  }
}
