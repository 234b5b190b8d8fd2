// The lines that the coming step runs: by themselves and in order, or marked in their file.

// Of a longer file, only the lines around the last that fired are listed.
const MOST_LINES = 2000;
// A machine of one file this short is shown whole from the start.
const SHORT_LINES = 60;

class SourcePanel {
  constructor(run) {
    this.run = run;
    this.fired = [];
    this.choice = byId("file");
    setChoices(this.choice, ["only those lines", ...run.sources.map((source) => source.name)]);
    this.choice.selectedIndex = Number(run.sources.length === 1 && run.sources[0].lines.length <= SHORT_LINES);
    // The tables below need little room if the fields are few.
    byId("source").classList.toggle("tall", Math.max(run.stateFields.length, run.cellFields.length) <= 8);
    this.choice.onchange = () => this.fill();
  }

  show(sites) {
    const places = sites.map((site) => this.run.sites[site]);
    // An `if` and its statements often share a line.
    this.fired = places.filter(([file, line], n) => !n || places[n - 1][0] !== file || places[n - 1][1] !== line);
    this.fill();
  }

  fill(wantedLine) {
    const panel = byId("source");
    const file = this.choice.selectedIndex - 1;
    const rows = file < 0 ? this.firedRows() : this.fileRows(file, wantedLine);
    panel.replaceChildren(...(rows.length ? rows : ["No line fires, so nothing changes."]));
    const widest = Math.max(0, ...rows.map((row) => row.firstChild.textContent.length));
    panel.style.setProperty("--place", `${widest + 1}ch`);
    const wanted = panel.querySelector(".wanted");
    const down = wanted ? wanted.offsetTop - panel.scrollTop : 0;
    if (down < 0 || down > panel.clientHeight - 20) panel.scrollTop = wanted.offsetTop - panel.clientHeight / 2;
  }

  firedRows() {
    return this.fired.map(([file, line]) => {
      const { sources } = this.run;
      const row = this.row(file, line, sources.length > 1 ? `${sources[file].name}:${line}` : String(line));
      Object.assign(row, { role: "button", title: "Show it in its file" });
      row.onclick = () => {
        this.choice.selectedIndex = file + 1;
        this.fill(line);
      };
      return row;
    });
  }

  fileRows(file, wantedLine) {
    const fired = this.fired.filter(([each]) => each === file).map(([, line]) => line);
    const wanted = wantedLine ?? fired.at(-1);
    const count = this.run.sources[file].lines.length;
    const first = clamp((wanted ?? 1) - MOST_LINES / 2, 1, count - MOST_LINES + 1);
    return Array.from({ length: Math.min(count, MOST_LINES) }, (_, n) => {
      const row = this.row(file, first + n, String(first + n));
      row.classList.toggle("fired", fired.includes(first + n));
      row.classList.toggle("wanted", first + n === wanted);
      return row;
    });
  }

  row(file, line, place) {
    const pieces = this.run.sources[file].lines[line - 1].map(([style, text]) => element("span", style, text));
    return element("div", "line", element("span", "place", place), element("span", "text", ...pieces));
  }
}
