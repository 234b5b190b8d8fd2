// The lines that the coming step runs: by themselves and in order, or marked in their file.

// Of a longer file, only the lines around the last that fired are listed.
const MOST_LINES = 2000;

class SourcePanel {
  constructor(run) {
    this.run = run;
    this.fired = [];
    this.choice = byId("file");
    setChoices(this.choice, ["only those lines", ...run.sources.map((source) => source.name)]);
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
    if (wanted) panel.scrollTop = wanted.offsetTop - panel.clientHeight / 2;
  }

  firedRows() {
    return this.fired.map(([file, line]) => {
      const row = this.row(file, line, `${this.run.sources[file].name}:${line}`);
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
    return element("div", "line", element("span", "place", place), ...pieces);
  }
}
