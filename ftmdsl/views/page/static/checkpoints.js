// Unpacks the page's data, and the configurations that views/page/checkpoints.py stored.

async function unpack(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

async function loadRun() {
  const run = JSON.parse(new TextDecoder().decode(await unpack("packed-data")));
  const tracks = new Values(await unpack("packed-tracks"));
  for (let at = 0; at < tracks.length; at++) {
    if (at % run.blockCells) tracks[at] += tracks[at - 1];
  }
  run.blank = Values.from(run.cellFields, (field) => toValue(field.initial));
  run.shownTape = 0; // the one whose head the diagram follows
  run.checkpoints = run.checkpoints.map((stored) => new Checkpoint(run, tracks, stored));
  run.faults = run.bursts.flatMap((burst) => burst.faults.map((fault) => ({ ...fault, burst })));
  return run;
}

// Like a Simulation it has `step`, `heads`, `stateValue` and `cellValue`, but it cannot advance.
class Checkpoint {
  constructor(run, tracks, stored) {
    Object.assign(this, stored, { run, tracks });
    this.state = Values.from(stored.state, toValue);
    this.firstCell = stored.firstBlock * run.blockCells;
    this.cellCount = stored.blocks.length * run.blockCells;
  }

  get low() {
    return this.lows[this.run.shownTape];
  }

  get high() {
    return this.highs[this.run.shownTape];
  }

  stateValue(field) {
    return this.state[field];
  }

  cellValue(position, field) {
    const { blocks, blockCells, blank } = this.run;
    const index = position - this.firstCell;
    if (index < 0 || index >= this.cellCount) return blank[field];
    const track = blocks[this.blocks[Math.floor(index / blockCells)]][field];
    return this.tracks[track * blockCells + (index % blockCells)];
  }
}
