// Why a replay broke: the lines of `ftmdsl replay`, each with a way to its step.

function showWhy(viewer) {
  const { run } = viewer;
  const rows = run.why.map(({ kind, step, text, details }) => {
    const button = element("button", "", "Show");
    button.style.visibility = step !== null && run.first <= step && step <= run.last ? "" : "hidden";
    button.title = "Go to that step, and zoom in";
    button.onclick = () => {
      byId("fit").checked = true;
      viewer.goTo(step);
      viewer.choose(null);
      viewer.showAround(step, run.hardened ? run.hardened.Q / 10 : viewer.span);
    };
    const lines = details.map((detail) => element("span", "detail", detail));
    return element("li", kind, button, element("p", "", element("span", "", text), ...lines));
  });
  byId("why").hidden = !rows.length;
  byId("why-entries").replaceChildren(...rows);
  byId("why").ontoggle = () => window.onresize();
  // If the list is too long for its place, the cause is what stays in view.
  byId("why-entries").querySelector(".cause")?.scrollIntoView({ block: "nearest" });
}

// The step just before the first invariant fails, if that is in the page.
function causeOf(run) {
  return run.why.find(({ kind, step }) => kind === "cause" && run.first <= step && step <= run.last)?.step;
}

function drawCause(plot, run) {
  const step = causeOf(run);
  if (step === undefined || !isInView(plot, step)) return false;
  const { pen, area } = plot;
  pen.strokeStyle = BURST;
  pen.lineWidth = 2;
  plot.line(area.left, plot.y(step + 1), area.left + area.width, plot.y(step + 1), [7, 5]);
  pen.lineWidth = 1;
  return true;
}
