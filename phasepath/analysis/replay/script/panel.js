// The panel beside the map. Text enters the page only as text nodes, never as markup.
"use strict";

/** Functions that bring the open panel up to the current time. */
let panelUpdates = [];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function button(text, action) {
  const made = element("button", text);
  made.addEventListener("click", action);
  return made;
}

const pairs = (rows) =>
  rows.flatMap(([name, value]) => [element("dt", name), element("dd", value)]);

/** An element whose children are made again from `read()`, whenever that gives something new. */
function live(tag, read, children = (value) => [value]) {
  const made = element(tag);
  let shown;
  panelUpdates.push(() => {
    const value = read();
    if (JSON.stringify(value) !== shown) made.replaceChildren(...children(value));
    shown = JSON.stringify(value);
  });
  return made;
}

function sideHeading(side) {
  const heading = element("h3", side.label);
  heading.style.color = `var(--side-${side.number})`;
  return heading;
}

/** Open the panel for `{ signal: id }` or `{ vehicle: id }`, or close it with null. */
function choose(chosen) {
  Object.assign(state, { chosen, following: false });
  panelUpdates = [];
  let parts = [];
  if (chosen)
    parts = "signal" in chosen ? signalPanel(chosen.signal) : vehiclePanel(chosen.vehicle);
  byId("details").replaceChildren(...parts);
  byId("panel").hidden = !chosen;
  if (state.isFitted) fit();
  redraw();
}
