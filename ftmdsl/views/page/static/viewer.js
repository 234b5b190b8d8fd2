// What the page is showing: a step, a cell, and a rectangle of space and time.

const ROW_PIXELS = 20; // when zoomed to single steps
const FEWEST_STEPS = 8;
const FEWEST_CELLS = 13;
const SLICE_MILLISECONDS = 30;
const REDRAW_MILLISECONDS = 200;

class Viewer {
  constructor(run) {
    this.run = run;
    this.timeline = new Timeline(run);
    this.diagram = new Diagram(run);
    this.source = new SourcePanel(run);
    this.tapeColourings = run.tapeColourings.map((each) => new Colouring(each));
    this.stateColourings = run.stateColourings.map((each) => new Colouring(each));
    this.now = this.timeline.at(run.first);
    this.chosenCell = null; // null to inspect the head's
    this.rasters = [];
    this.view = { left: run.cells?.[0], right: run.cells?.[1] };
  }

  get span() {
    return this.view.bottom - this.view.top;
  }

  get inspected() {
    return this.chosenCell ?? this.now.head;
  }

  goTo(wanted) {
    const step = clamp(wanted, this.run.first, this.run.last);
    if (step >= this.now.step && step - this.now.step <= STEPS_IN_HAND) this.now.advanceTo(step);
    else this.now = this.timeline.at(step);
    if (step < Math.floor(this.view.top) || step >= this.view.bottom) this.showAround(step, this.span);
    this.describe();
  }

  choose(cell) {
    this.chosenCell = cell === this.now.head ? null : cell;
    this.describe();
  }

  // The diagram follows the head of the tape whose field is chosen.
  followChosenTape() {
    const field = this.tapeColourings[byId("tape-field").selectedIndex]?.field;
    this.run.shownTape = this.run.cellFields[field]?.tape ?? 0;
  }

  showChosenField() {
    const before = this.run.shownTape;
    this.followChosenTape();
    if (this.run.shownTape !== before) {
      this.chosenCell = null;
      this.rasters = [];
      if (byId("fit").checked) this.fitCells();
    }
    this.repaint();
    this.describe();
  }

  describe() {
    const { run, now } = this;
    const coming = now.preview();
    inspect(run, now, coming, this.inspected);
    this.source.show(coming.sites);
    byId("step").value = counted(now.step);
    this.onStep?.();
    this.draw();
  }

  showAll() {
    this.showSteps(this.run.first, Infinity);
  }

  showSingleSteps() {
    this.showAround(this.now.step, this.diagram.area.height / ROW_PIXELS);
  }

  showAround(step, span) {
    this.showSteps(step - Math.floor(span / 2), span);
  }

  // That step stays where it is on the screen.
  zoom(factor, step = this.now.step + 0.5) {
    const span = Math.max(FEWEST_STEPS, this.span * factor);
    this.showSteps(step - ((step - this.view.top) * span) / this.span, span);
  }

  showSteps(wantedTop, wantedSpan) {
    const { first, last } = this.run;
    const span = Math.min(wantedSpan, last + 1 - first);
    const top = clamp(wantedTop, first, last + 1 - span);
    Object.assign(this.view, { top, bottom: Math.min(top + span, last + 1) });
    if (byId("fit").checked) this.fitCells();
    this.repaint();
  }

  showCells(left, right) {
    byId("fit").checked = false;
    if (right - left >= 3 && right - left < 2 ** 40) Object.assign(this.view, { left, right });
    this.repaint();
  }

  fitCells() {
    const [low, high] = this.timeline.headRange(Math.floor(this.view.top), Math.ceil(this.view.bottom) - 1);
    const count = high + 1 - low;
    // Close up, cells are about as wide as steps are high.
    const square = this.diagram.area.width / Math.max(36, this.diagram.area.height / this.span);
    const margin = Math.ceil(Math.max(1, count / 25, (Math.max(FEWEST_CELLS, square) - count) / 2));
    Object.assign(this.view, { left: low - margin, right: high + 1 + margin });
  }

  // Paints in slices, and gives up if another painting starts.
  repaint() {
    const tape = this.tapeColourings[byId("tape-field").selectedIndex];
    const state = this.stateColourings[byId("state-field").selectedIndex];
    const raster = new Raster(this.timeline, this.view, this.diagram.area, tape, state);
    const backdrop = this.rasters.findLast((each) => each.details.length === each.rows);
    this.rasters = backdrop ? [backdrop, raster] : [raster];
    const painting = raster.paint();
    let drawnAt = -Infinity;
    const slice = () => {
      if (this.rasters.at(-1) !== raster) return;
      const deadline = performance.now() + SLICE_MILLISECONDS;
      let done = false;
      while (!done && performance.now() < deadline) done = painting.next().done;
      if (done) this.rasters = [raster];
      else setTimeout(slice);
      if (!done && performance.now() < drawnAt + REDRAW_MILLISECONDS) return;
      drawnAt = performance.now();
      const working = `running… ${Math.floor((100 * raster.rowsDone) / raster.rows)}%`;
      byId("progress").textContent = !done ? working : raster.isSketch ? "sketched from checkpoints" : "";
      byId("diagram").ariaBusy = !done;
      this.draw();
    };
    slice();
  }

  draw() {
    this.diagram.draw(this.view, this.rasters, this.now.step, this.inspected);
  }
}
