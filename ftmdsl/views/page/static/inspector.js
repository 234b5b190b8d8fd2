// The side panel: the state, one cell, the coming step and the simulated machine.

const MOVES = { "-1": "moves left", 0: "stays", 1: "moves right" };
const SIMULATED_REACH = 5;

function inspect(run, now, coming, position) {
  const isHead = position === now.head;
  byId("now").textContent = `After ${counted(now.step)} step${now.step === 1 ? "" : "s"}, the head is on cell ${counted(now.head)}`;
  byId("coming").textContent = comingText(run, now, coming);
  byId("coming").className = coming.fault ? "fault" : "";
  byId("position").value = position;
  byId("to-head").disabled = isHead;
  fillFields(run, "state", run.stateFields, (n) => now.stateValue(n), coming.state);
  fillFields(run, "cell", run.cellFields, (n) => now.cellValue(position, n), isHead && coming.cell);
  if (run.hardened) showSimulated(run.hardened, now.step);
}

function comingText(run, now, { goesOn, fault, sites, move }) {
  if (fault) {
    return `The next step is a fault (${fault.burst.adversary}), which overrides the lines below. The head ${MOVES[move]}.`;
  }
  if (!goesOn) {
    const [, , trap] = run.sites[sites.at(-1)];
    return trap === null ? "The machine has halted." : `The next step traps: ${trap}.`;
  }
  const stage = run.hardened?.stages.find(({ start, stop }) => start <= now.step && now.step < stop);
  const isAlarm = run.hardened?.alarms.some((alarm) => alarm.step === now.step + 1);
  const news = isAlarm ? "The next step raises the alarm." : `In the next step the head ${MOVES[move]}.`;
  return (stage ? `Recovering: ${stage.rule}. ` : "") + news;
}

// A field that the coming step changes shows both its values.
function fillFields(run, id, fields, valueOf, next) {
  const rows = fields.map((field, n) => {
    const changes = next && next[n] != valueOf(n);
    const text = [valueOf(n), ...(changes ? [next[n]] : [])].map((value) => valueText(run, field, value));
    return element("tr", changes ? "changing" : "", element("th", "", field.name), element("td", "", text.join(" → ")));
  });
  byId(id).replaceChildren(...rows);
}

function showSimulated({ snapshots, symbols, until }, step) {
  const snapshot = snapshots[countWhile(snapshots, (each) => each.step <= step) - 1];
  byId("simulated").hidden = step > until;
  byId("simulated-state").textContent = snapshot.state;
  const cells = [];
  for (let cell = snapshot.head - SIMULATED_REACH; cell <= snapshot.head + SIMULATED_REACH; cell++) {
    const symbol = element("b", "", symbols[(snapshot.tape[cell] ?? 0) % symbols.length]);
    cells.push(element("span", cell === snapshot.head ? "head" : "", symbol, element("small", "", counted(cell))));
  }
  byId("simulated-tape").replaceChildren(...cells);
}
