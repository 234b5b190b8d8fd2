// The one way in which text gets into the page: as text nodes, never as markup.

function byId(id) {
  return document.getElementById(id);
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function setChoices(select, labels) {
  select.replaceChildren(...labels.map((label, index) => new Option(label, index)));
}

function counted(number) {
  return (number + 0).toLocaleString("en-US").replace("-", "−");
}

function clamp(number, low, high) {
  return Math.max(low, Math.min(number, high));
}
