// Ties buttons, keys and the pointer to the Viewer, and starts the page.

const KEYS = {
  Home: "start", End: "end", " ": "play",
  ArrowUp: "back", ArrowLeft: "back", ArrowDown: "forward", ArrowRight: "forward",
  b: "next-burst", B: "previous-burst", a: "next-alarm", A: "previous-alarm",
  0: "whole", 1: "single", "-": "zoom-out", "+": "zoom-in", "=": "zoom-in",
};
const PLAY_MILLISECONDS = 120;
const DRAG_PIXELS = 4;

function connectSteps(viewer) {
  const { run } = viewer;
  // A jump lands just before the step, so that the panel shows what that step does.
  const bursts = run.bursts.map((burst) => burst.faults[0].step);
  const alarms = (run.hardened?.alarms ?? []).map((alarm) => alarm.step - 1).filter((step) => step >= run.first);
  const targets = {
    start: () => run.first,
    back: (step) => Math.max(run.first, step - 1),
    forward: (step) => Math.min(run.last, step + 1),
    end: () => run.last,
    "previous-burst": (step) => bursts.findLast((each) => each < step),
    "next-burst": (step) => bursts.find((each) => each > step),
    "previous-alarm": (step) => alarms.findLast((each) => each < step),
    "next-alarm": (step) => alarms.find((each) => each > step),
  };
  for (const [id, target] of Object.entries(targets)) {
    byId(id).onclick = () => viewer.goTo(target(viewer.now.step));
  }
  viewer.onStep = () => {
    const { step } = viewer.now;
    for (const [id, target] of Object.entries(targets)) byId(id).disabled = (target(step) ?? step) === step;
  };
  byId("bursts").hidden = !bursts.length;
  byId("alarms").hidden = !run.hardened;
  onNumber(byId("step"), (step) => viewer.goTo(step ?? viewer.now.step));
  onNumber(byId("position"), (cell) => viewer.choose(cell));
  byId("to-head").onclick = () => viewer.choose(null);
}

// Gives null for anything but a whole number.
function onNumber(input, use) {
  input.onchange = () => {
    const number = Number(input.value.replace(/[,_\s]/g, "").replace("−", "-") || NaN);
    use(Number.isSafeInteger(number) ? number : null);
  };
}

// Close up it plays single steps, and further out it takes strides to match.
function connectPlay(viewer) {
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    timer = null;
    byId("play").textContent = "Play";
  };
  const tick = () => {
    viewer.goTo(viewer.now.step + Math.ceil(viewer.span / 200));
    if (viewer.now.step === viewer.run.last) pause();
  };
  byId("play").onclick = () => {
    if (timer) return pause();
    if (viewer.now.step === viewer.run.last) viewer.goTo(viewer.run.first);
    timer = setInterval(tick, PLAY_MILLISECONDS);
    byId("play").textContent = "Pause";
  };
}

function connectView(viewer) {
  const { run } = viewer;
  byId("whole").onclick = () => {
    byId("fit").checked = true;
    viewer.showAll();
  };
  byId("single").onclick = () => {
    byId("fit").checked = true;
    viewer.showSingleSteps();
  };
  byId("zoom-in").onclick = () => viewer.zoom(1 / 4);
  byId("zoom-out").onclick = () => viewer.zoom(4);
  byId("fit").checked = !run.cells;
  byId("fit").onchange = () => viewer.zoom(1);
  for (const [id, colourings] of [["tape-field", run.tapeColourings], ["state-field", run.stateColourings]]) {
    const titles = colourings.map((each) => each.title);
    setChoices(byId(id), titles);
    byId(id).selectedIndex = Math.max(0, titles.indexOf(run.asked.find((name) => titles.includes(name))));
    byId(id).onchange = () => viewer.showChosenField();
    byId(id).parentElement.hidden = titles.length < 2;
  }
  viewer.followChosenTape();
  window.onresize = () => {
    viewer.diagram.resize();
    viewer.zoom(1);
  };
}

function connectPointer(viewer) {
  const { diagram } = viewer;
  const { canvas } = diagram;
  let press = null;
  canvas.onpointerdown = (event) => {
    press = { x: event.clientX, y: event.clientY, view: { ...viewer.view }, isDrag: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!press) return;
    const [across, down] = [press.x - event.clientX, press.y - event.clientY];
    press.isDrag ||= Math.hypot(across, down) > DRAG_PIXELS;
    if (!press.isDrag) return;
    const { top, left, right } = press.view;
    // A drag that is mostly up or down leaves the cells to follow the head.
    if (Math.abs(across) > Math.abs(down) + 4 * DRAG_PIXELS) byId("fit").checked = false;
    const shift = (across / diagram.area.width) * (right - left);
    Object.assign(viewer.view, { left: left + shift, right: right + shift });
    viewer.showSteps(top + (down / diagram.area.height) * viewer.span, viewer.span);
  };
  canvas.onpointerup = (event) => {
    if (press && !press.isDrag) {
      const { step, cell } = diagram.placeOf(event);
      viewer.goTo(Math.floor(step));
      viewer.choose(Math.floor(cell));
    }
    press = null;
  };
  canvas.onpointercancel = () => (press = null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
    const factor = 2 ** clamp(pixels / 120, -2, 2);
    const { step, cell } = diagram.placeOf(event);
    const { left, right } = viewer.view;
    if (event.shiftKey) viewer.showCells(cell - (cell - left) * factor, cell + (right - cell) * factor);
    else viewer.zoom(factor, step);
  };
}

function connectKeys() {
  document.onkeydown = (event) => {
    const isTaken = event.target.matches(event.key === " " ? "input, select, button" : "input:not([type]), select");
    if (isTaken || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    byId(KEYS[event.key]).click();
  };
}

function reportFailure(error) {
  Object.assign(byId("failure"), { hidden: false, textContent: `This page has failed: ${error}` });
}

async function start() {
  const viewer = new Viewer(await loadRun());
  connectSteps(viewer);
  connectPlay(viewer);
  connectView(viewer);
  connectPointer(viewer);
  connectKeys();
  showWhy(viewer);
  // Only now has the toolbar its final height.
  viewer.diagram.resize();
  viewer.showAll();
  viewer.goTo(causeOf(viewer.run) ?? viewer.run.first);
  window.viewer = viewer;
}

window.onerror = reportFailure;
start().catch(reportFailure);
