// What is drawn over the tape: the head, values, bursts, and the paper's colonies and recoveries.
//
// `plot` is a Diagram: its `pen` draws, and its `x` and `y` turn cells and steps into pixels.

const INK = "#1c2430";
const BURST = "#e0192d";
const ACCENT = "#1a66c2";

function box(plot, cell, start, stop) {
  return [plot.x(cell), plot.y(start), plot.x(cell + 1) - plot.x(cell), plot.y(stop) - plot.y(start)];
}

function hasRoomForText(plot) {
  return plot.y(1) - plot.y(0) >= 12;
}

function drawValues(plot, run, raster) {
  const { pen } = plot;
  const width = plot.x(1) - plot.x(0);
  if (!hasRoomForText(plot) || width < 12) return;
  const field = run.cellFields[raster.tapeColouring?.field];
  pen.save();
  pen.font = `${clamp(Math.min(width, plot.y(1) - plot.y(0)) * 0.4, 12, 20)}px system-ui, sans-serif`;
  pen.strokeStyle = "#0000000f";
  pen.textAlign = "center";
  raster.details.forEach((detail, row) => {
    const step = raster.firstStep + row;
    for (let n = 0; n < raster.cells; n++) {
      const cell = raster.firstCell + n;
      pen.strokeRect(...box(plot, cell, step, step + 1));
      if (!detail.cells || detail.cells[n] == EMPTY) continue;
      const text = valueText(run, field, detail.cells[n]);
      pen.fillStyle = detail.cells[n] == toValue(field.initial) ? "#8a939e" : INK;
      plot.write(text, plot.x(cell + 0.5), plot.y(step + 0.5), width - 2);
    }
  });
  pen.restore();
}

function drawHead(plot, raster) {
  const { pen } = plot;
  const isBoxed = hasRoomForText(plot) && plot.x(1) - plot.x(0) >= 12;
  pen.fillStyle = pen.strokeStyle = INK;
  pen.lineWidth = 2;
  raster.details.forEach(({ low, high }, row) => {
    const [start, stop] = [raster.rowStart(row), raster.rowStart(row + 1)];
    if (isBoxed) return pen.strokeRect(...box(plot, low, start, stop));
    const thickness = clamp(plot.x(1) - plot.x(0), 1.5, 6);
    const width = plot.x(high) - plot.x(low) + thickness;
    // The further it ranges in a row, the less it is anywhere, and the tape shows through.
    pen.globalAlpha = Math.min(1, 16 / width);
    pen.fillRect(plot.x(low + 0.5) - thickness / 2, plot.y(start), width, plot.y(stop) - plot.y(start));
  });
  pen.globalAlpha = pen.lineWidth = 1;
}

function drawStar(pen, x, y, radius) {
  pen.beginPath();
  for (let n = 0; n < 10; n++) {
    const reach = n % 2 ? radius * 0.42 : radius;
    pen.lineTo(x + reach * Math.sin((n * Math.PI) / 5), y - reach * Math.cos((n * Math.PI) / 5));
  }
  pen.closePath();
  pen.fillStyle = BURST;
  pen.strokeStyle = "#fff";
  pen.fill();
  pen.stroke();
}

function isInView(plot, step) {
  return step + 1 > plot.view.top && step < plot.view.bottom;
}

// Each is on the cell that it writes, between the step before and the step after.
function drawFaults(plot, run) {
  const shown = run.faults.filter((fault) => isInView(plot, fault.step) || isInView(plot, fault.step + 1));
  for (const { step, head } of shown) {
    drawStar(plot.pen, plot.x(head + 0.5), plot.y(step + 1), shown.length > 30 ? 5 : 10);
  }
  return shown.length > 0;
}

function drawColonies(plot, size) {
  const { pen, view, area } = plot;
  const width = plot.x(size) - plot.x(0);
  if (width < 8) return;
  pen.strokeStyle = "#6b7480";
  pen.fillStyle = INK;
  pen.textAlign = "center";
  const labelEvery = Math.ceil(30 / width);
  for (let colony = Math.floor(view.left / size); colony * size < view.right; colony++) {
    const left = Math.max(plot.x(colony * size), area.left);
    const right = Math.min(plot.x((colony + 1) * size), area.left + area.width);
    if (left > area.left) plot.line(left, area.top, left, area.top + area.height, [5, 4]);
    if (colony % labelEvery === 0 && right - left >= Math.min(width - 1, 70)) {
      pen.fillText((width > 70 ? "colony " : "") + counted(colony), (left + right) / 2, area.top - 10);
    }
  }
}

// Gives the kinds that are in view.
function drawBlemishes(plot, { damage, damageColours }) {
  const { pen, view } = plot;
  const kinds = new Set();
  for (const [kind, thickness] of [["stain", 4], ["island", 2]]) {
    pen.strokeStyle = pen.fillStyle = damageColours[kind];
    pen.lineWidth = thickness;
    for (const { cell, start, stop } of damage.filter((each) => each.kind === kind)) {
      if (stop <= view.top || start >= view.bottom || cell + 1 < view.left || cell > view.right) continue;
      const place = box(plot, cell, Math.max(start, view.top - 1), Math.min(stop, view.bottom + 1));
      pen.globalAlpha = 0.25;
      pen.fillRect(...place);
      pen.globalAlpha = 1;
      pen.strokeRect(...place);
      kinds.add(kind);
    }
  }
  pen.lineWidth = 1;
  return kinds;
}

function drawAlarms(plot, alarms) {
  const shown = alarms.filter((alarm) => isInView(plot, alarm.step));
  plot.pen.strokeStyle = INK;
  for (const { step, head } of shown) {
    plot.pen.beginPath();
    plot.pen.arc(plot.x(head + 0.5), plot.y(step + 0.5), shown.length > 30 ? 5 : 11, 0, 2 * Math.PI);
    plot.pen.stroke();
  }
  return shown.length > 0;
}

function drawStages(plot, stages, left, width) {
  const { pen, view } = plot;
  pen.textAlign = "center";
  for (const { rule, colour, start, stop } of stages) {
    if (stop < view.top || start >= view.bottom) continue;
    const [top, bottom] = [plot.y(Math.max(start, view.top)), plot.y(Math.min(stop, view.bottom))];
    pen.fillStyle = colour;
    pen.fillRect(left, top, width, Math.max(1, bottom - top));
    pen.fillStyle = INK;
    if (bottom - top >= 13) pen.fillText(rule, left + width / 2, (top + bottom) / 2);
  }
}
