// The side panel: the state, one cell, the coming step and the simulated machine.

const MOVES = { "-1": "moves left", 0: "stays", 1: "moves right" };
const STRIP_REACH = 5; // the cells shown on each side of a head

function inspect(run, now, coming, position) {
  const isHead = position === now.head;
  const heads = `${TAPES > 1 ? "the heads are on cells" : "the head is on cell"} ${now.heads.map(counted).join(" and ")}`;
  byId("now").textContent = `After ${counted(now.step)} step${now.step === 1 ? "" : "s"}, ${heads}`;
  byId("coming").textContent = comingText(run, now, coming);
  byId("coming").className = coming.fault ? "fault" : "";
  byId("position").value = position;
  byId("to-head").disabled = isHead;
  fillFields(run, "state", run.stateFields, (n) => now.stateValue(n), coming.state);
  fillFields(run, "cell", run.cellFields, (n) => now.cellValue(position, n), isHead && coming.cell);
  if (TAPES > 1) showTapes(run, now);
  if (run.hardened) showSimulated(run.hardened, now.step);
}

function comingText(run, now, { goesOn, fault, sites, moves }) {
  const [move] = moves;
  if (fault) {
    return `The next step is a fault (${fault.burst.adversary}), which overrides the lines below. The head ${MOVES[move]}.`;
  }
  if (!goesOn) {
    const [, , trap, verdict] = run.sites[sites.at(-1)];
    if (trap !== null) return `The next step traps: ${trap}.`;
    return verdict === null ? "The machine has halted." : `The machine has ${verdict ? "accepted" : "rejected"}.`;
  }
  if (TAPES > 1) return `In the next step ${run.tapes.map((name, n) => `${name} ${MOVES[moves[n]]}`).join(", and ")}.`;
  const stage = run.hardened?.stages.find(({ start, stop }) => start <= now.step && now.step < stop);
  const isAlarm = run.hardened?.alarms.some((alarm) => alarm.step === now.step + 1);
  const news = isAlarm ? "The next step raises the alarm." : `In the next step the head ${MOVES[move]}.`;
  return (stage ? `Recovering: ${stage.rule}. ` : "") + news;
}

// The paper's machine keeps the names of its sweeps and passes as numbers.
function namedValue(run, field, value) {
  return field.names[value] ?? valueText(run, field, value);
}

// A field that the coming step changes shows both its values.
function fillFields(run, id, fields, valueOf, next) {
  const rows = fields.map((field, n) => {
    const changes = next && next[n] != valueOf(n);
    const text = [valueOf(n), ...(changes ? [next[n]] : [])].map((value) => namedValue(run, field, value));
    return element("tr", changes ? "changing" : "", element("th", "", field.name), element("td", "", text.join(" → ")));
  });
  byId(id).replaceChildren(...rows.filter((_, n) => id === "state" || fields[n].tape === run.shownTape));
}

function showSimulated({ snapshots, symbols, until }, step) {
  const snapshot = snapshots[countWhile(snapshots, (each) => each.step <= step) - 1];
  byId("simulated").hidden = step > until;
  byId("simulated-state").textContent = snapshot.state;
  const symbolAt = (cell) => symbols[snapshot.tape[cell] ?? 0];
  byId("simulated-tape").replaceChildren(...cellsAround(snapshot.head, symbolAt));
}

// The diagram has one tape at a time, so here is each of them near its head.
function showTapes(run, now) {
  const parts = run.trackFields.flatMap((n) => {
    const field = run.cellFields[n];
    const cells = cellsAround(now.heads[field.tape], (cell) => valueText(run, field, now.cellValue(cell, n)));
    return [element("h2", "", field.name), element("div", "strip", ...cells)];
  });
  byId("tapes").hidden = false;
  byId("tapes").replaceChildren(...parts);
}

function cellsAround(head, textAt) {
  return Array.from({ length: 2 * STRIP_REACH + 1 }, (_, n) => {
    const cell = head - STRIP_REACH + n;
    return element("span", cell === head ? "head" : "", element("b", "", textAt(cell)), element("small", "", counted(cell)));
  });
}
