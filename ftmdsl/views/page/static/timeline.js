// Gives the configuration at any step, forward or back.

// A copy is kept this far before the last step asked for, so that going back is quick.
const STEPS_IN_HAND = 2000;
// For up to this many steps, the head's range is worth finding exactly.
const EXACT_RANGE_STEPS = 200000;

class Timeline {
  constructor(run) {
    this.run = run;
    this.recent = null;
  }

  checkpointIndex(step) {
    return countWhile(this.run.checkpoints, (each) => each.step <= step) - 1;
  }

  // A new Simulation, which the caller may advance.
  at(step) {
    const checkpoint = this.run.checkpoints[this.checkpointIndex(step)];
    if (!this.recent || this.recent.step > step || this.recent.step < checkpoint.step) {
      this.recent = new Simulation(checkpoint);
    }
    this.recent.advanceTo(step - STEPS_IN_HAND);
    const simulation = new Simulation(this.recent);
    simulation.advanceTo(step);
    simulation.forgetRange();
    return simulation;
  }

  headRange(first, last) {
    if (last - first <= EXACT_RANGE_STEPS) {
      const simulation = this.at(first);
      simulation.advanceTo(last);
      return [simulation.low, simulation.high];
    }
    const passed = this.run.checkpoints.slice(this.checkpointIndex(first), this.checkpointIndex(last) + 1);
    return [Math.min(...passed.map((each) => each.low)), Math.max(...passed.map((each) => each.high))];
  }
}
