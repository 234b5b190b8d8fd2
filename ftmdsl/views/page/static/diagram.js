// The canvas: axes, the raster, the marks over it, and the legend below.

const MARGIN = { left: 84, top: 22, bottom: 36 };
const STRIP_WIDTH = 74;
const STRIP_GAP = 6;

// Round numbers between two bounds, at least `apart` from each other.
function ticks(low, high, apart) {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(apart)));
  const gap = [1, 2, 5, 10].map((n) => n * power).find((each) => each >= apart);
  const found = [];
  for (let tick = Math.ceil((low - 0.5) / gap) * gap; tick + 0.5 <= high; tick += gap) found.push(tick);
  return found;
}

class Diagram {
  constructor(run) {
    this.run = run;
    this.canvas = byId("diagram");
    this.pen = this.canvas.getContext("2d");
    this.scratch = document.createElement("canvas");
    this.resize();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    const strips = Boolean(this.run.stateFields.length) + Boolean(this.run.hardened?.stages.length);
    const left = Math.max(MARGIN.left, 30 + 7 * counted(this.run.last).length);
    this.area = {
      left,
      top: MARGIN.top,
      width: Math.max(40, width - left - strips * (STRIP_WIDTH + STRIP_GAP) - 2),
      height: Math.max(40, height - MARGIN.top - MARGIN.bottom),
    };
  }

  x(cell) {
    return this.area.left + ((cell - this.view.left) / (this.view.right - this.view.left)) * this.area.width;
  }

  y(step) {
    return this.area.top + ((step - this.view.top) / (this.view.bottom - this.view.top)) * this.area.height;
  }

  // The cell and the step, as real numbers, under a pointer.
  placeOf({ clientX, clientY }) {
    const { view, area } = this;
    const corner = this.canvas.getBoundingClientRect();
    const across = clamp((clientX - corner.left - area.left) / area.width, 0, 0.9999);
    const down = clamp((clientY - corner.top - area.top) / area.height, 0, 0.9999);
    return { cell: view.left + across * (view.right - view.left), step: view.top + down * (view.bottom - view.top) };
  }

  line(x1, y1, x2, y2, dashes = []) {
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    this.pen.moveTo(x1, y1);
    this.pen.lineTo(x2, y2);
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  // Squeezed into the width or, if that is too much, cut.
  write(text, x, y, width) {
    const most = Math.max(1, Math.floor(width / 4.5));
    this.pen.fillText(text.length > most ? `${[...text].slice(0, most - 1).join("")}…` : text, x, y, width);
  }

  // `rasters` has the last finished one under the one being painted, so that a move leaves no gap.
  draw(view, rasters, step, cell) {
    const { pen, run, area } = this;
    const raster = rasters.at(-1);
    this.view = view;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";
    pen.imageSmoothingEnabled = false;
    const marks = [["head", "▬", INK]];
    this.within(area.left, area.width, () => {
      for (const each of rasters) {
        this.place(each, each.tape, this.x(each.firstCell), this.x(each.firstCell + each.cells));
      }
      drawValues(this, run, raster);
      for (const kind of run.hardened ? drawBlemishes(this, run.hardened) : []) {
        marks.push([kind, "▯", run.hardened.damageColours[kind]]);
      }
      drawHead(this, raster);
      this.drawCursor(step, cell);
      if (run.hardened && drawAlarms(this, run.hardened.alarms)) marks.push(["alarm", "◯", INK]);
      if (drawCause(this, run)) marks.push(["first invariant fails", "╍", BURST]);
      if (drawFaults(this, run)) marks.push(["fault", "★", BURST]);
    });
    if (run.hardened) drawColonies(this, run.hardened.Q);
    this.drawStrips(raster);
    this.drawAxes();
    this.fillLegend(raster, marks);
  }

  within(left, width, draw) {
    const { pen, area } = this;
    pen.save();
    pen.beginPath();
    pen.rect(left, area.top, width, area.height);
    pen.clip();
    draw();
    pen.restore();
    pen.strokeStyle = "#8a939e";
    pen.strokeRect(left - 0.5, area.top - 0.5, width + 1, area.height + 1);
  }

  place(raster, image, left, right) {
    const [top, bottom] = [this.y(raster.firstStep), this.y(raster.firstStep + raster.steps)];
    Object.assign(this.scratch, { width: image.width, height: image.height });
    this.scratch.getContext("2d").putImageData(image, 0, 0);
    this.pen.drawImage(this.scratch, left, top, right - left, bottom - top);
  }

  drawCursor(step, cell) {
    const { pen, area } = this;
    const [x, y, width, height] = box(this, cell, step, step + 1);
    pen.strokeStyle = ACCENT;
    pen.lineWidth = 1.5;
    pen.strokeRect(area.left - 2, y, area.width + 4, height < 4 ? 0.01 : height);
    pen.lineWidth = 2.5;
    const [wide, high] = [Math.max(width, 9), Math.max(height, 9)];
    pen.strokeRect(x + (width - wide) / 2, y + (height - high) / 2, wide, high);
    pen.lineWidth = 1;
  }

  drawStrips(raster) {
    const { pen, run, area } = this;
    let left = area.left + area.width + STRIP_GAP;
    const strip = (title, draw) => {
      pen.textAlign = "center";
      pen.fillStyle = INK;
      this.write(title, left + STRIP_WIDTH / 2, area.top - 10, STRIP_WIDTH);
      this.within(left, STRIP_WIDTH, draw);
      left += STRIP_WIDTH + STRIP_GAP;
    };
    if (run.hardened?.stages.length) strip("recovery", () => drawStages(this, run.hardened.stages, left, STRIP_WIDTH));
    if (!raster.stateColouring) return;
    strip(raster.stateColouring.title, () => {
      this.place(raster, raster.state, left, left + STRIP_WIDTH);
      if (!hasRoomForText(this)) return;
      raster.details.forEach(({ state }, row) => {
        const text = valueText(run, run.stateFields[raster.stateColouring.field], state);
        this.write(text, left + STRIP_WIDTH / 2, this.y(raster.firstStep + row + 0.5), STRIP_WIDTH - 4);
      });
    });
  }

  drawAxes() {
    const { pen, view, area } = this;
    const bottom = area.top + area.height;
    pen.fillStyle = INK;
    pen.strokeStyle = "#8a939e";
    pen.textAlign = "right";
    for (const step of ticks(view.top, view.bottom, ((view.bottom - view.top) * 40) / area.height)) {
      this.line(area.left - 5, this.y(step + 0.5), area.left, this.y(step + 0.5));
      pen.fillText(counted(step), area.left - 8, this.y(step + 0.5));
    }
    pen.fillText("step", area.left - 8, area.top - 14);
    pen.textAlign = "center";
    const room = 24 + 8 * counted(Math.round(Math.max(-view.left, view.right))).length;
    for (const cell of ticks(view.left, view.right, ((view.right - view.left) * room) / area.width)) {
      this.line(this.x(cell + 0.5), bottom, this.x(cell + 0.5), bottom + 5);
      pen.fillText(counted(cell), this.x(cell + 0.5), bottom + 14);
    }
    pen.fillText("cell", area.left + area.width / 2, bottom + 29);
  }

  fillLegend(raster, marks) {
    const swatch = (background, className) => {
      const made = element("span", `swatch ${className}`);
      made.style.background = background;
      return made;
    };
    const items = new Map();
    for (const { title, shades, field, grades } of [raster.tapeColouring, raster.stateColouring].filter(Boolean)) {
      const scale = shades.slice(shades.length - grades);
      for (const shade of shades.filter((each) => raster.used.has(each) && !scale.includes(each))) {
        const label = field === null ? shade.label : `${title} = ${shade.label}`;
        items.set(label, [swatch(shade.colour, ""), label]);
      }
      if (!grades) continue;
      const gradient = `linear-gradient(to right, ${[scale[0], ...scale].map((each) => each.colour)})`;
      items.set(title, [`${title}: ${scale[0].label}`, swatch(gradient, "scale"), scale.at(-1).label]);
    }
    for (const [label, glyph, colour] of marks) {
      const mark = element("b", "", glyph);
      mark.style.color = colour;
      items.set(label, [mark, label]);
    }
    byId("legend").replaceChildren(...[...items.values()].map((parts) => element("li", "", ...parts)));
  }
}
