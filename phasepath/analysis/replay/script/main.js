// Starting the page, playing, and drawing it whenever its state has changed.
"use strict";

let isDrawDue = false;
let playedAtMs = null;
let messageTimer;

function redraw() {
  if (!isDrawDue) requestAnimationFrame(nextFrame);
  isDrawDue = true;
}

function nextFrame(nowMs) {
  if (state.playing) {
    // A tab that was hidden goes on where it was.
    seek(state.time + (Math.min(nowMs - (playedAtMs ?? nowMs), 250) / 1000) * state.speed);
    playedAtMs = nowMs;
    if (state.time === state.data.times.at(-1)) play(false);
  }
  draw();
  isDrawDue = false;
  if (state.playing) redraw();
}

function draw() {
  const { panes, time } = state;
  for (const pane of panes) pane.shown = trafficAt(pane.side, time);
  follow(panes.map((pane) => pane.shown));
  for (const pane of panes) {
    const camera = cameraOf(pane);
    const view = JSON.stringify([camera, ink.ground, window.devicePixelRatio]);
    if (pane.view !== view) drawStreets(freshPen(pane.streets), pane.side.map, camera);
    pane.view = view;
    const [pen, signal] = [freshPen(pane.traffic), pane.side.map.signals.get(state.chosen?.signal)];
    if (signal) drawRing(pen, camera, [signal.x, signal.y], signal.radius, `${ink.chosen}55`);
    drawTraffic(pen, pane.side, camera, time, pane.shown);
  }
  drawChart();
  for (const update of panelUpdates) update();
  for (const pane of panes) {
    const totals = totalsAt(pane.side, time);
    for (const figure of pane.figures) figure.textContent = totals[figure.dataset.total];
  }
  byId("clock").textContent = clock(time);
  byId("seconds").textContent = `${counted(Math.floor(time))} s`;
}

/** Keep the view on the chosen vehicle, given the traffic of each side. */
function follow(traffic) {
  const vehicle = state.following && chosenVehicle(traffic[state.chosen.side]);
  if (vehicle) Object.assign(state, { x: vehicle.x, y: vehicle.y, isFitted: false });
}

/** A side's running figures, as text. */
function totalsAt({ totals }, time) {
  const frame = latest(state.data.times, time);
  const counts = Object.entries(totals).map(([name, values]) => [name, counted(values[frame])]);
  return { ...Object.fromEntries(counts), mean_delay_s: totals.mean_delay_s[frame].toFixed(1) };
}

function play(playing) {
  if (playing && state.time === state.data.times.at(-1)) seek(-Infinity);
  state.playing = playing;
  playedAtMs = null;
  byId("play").setAttribute("aria-pressed", playing);
  redraw();
}

function setSpeed(speed) {
  state.speed = byId("speed").value = speed;
}

function setColour(colour) {
  state.colour = byId("colour").value = colour;
  const entries = [...legendEntries()].map(([name, meaning]) => {
    const swatch = element("i");
    swatch.style.background = `var(--${name})`;
    return element("span", swatch, meaning);
  });
  byId("legend").replaceChildren(...entries);
  redraw();
}

/** Show a message over the map for a while. An empty one hides it. */
function say(text, seconds = 6) {
  byId("message").textContent = text;
  clearTimeout(messageTimer);
  if (text) messageTimer = setTimeout(() => say(""), 1000 * seconds);
}

function paneOf(section, side) {
  const [streets, traffic, lock] = [".streets", ".traffic", ".lock"].map((part) =>
    section.querySelector(part),
  );
  lock.hidden = !side.lock;
  if (side.lock) lock.textContent = `Gridlock at ${clock(side.lock.time_s)}`;
  return {
    side,
    streets,
    traffic,
    lock,
    figures: section.querySelectorAll("[data-total]"),
    shown: [],
  };
}

async function start() {
  state.data = await loadData();
  const sections = document.querySelectorAll(".pane");
  state.panes = state.data.sides.map((side) => paneOf(sections[side.number], side));
  byId("speed").append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
  setTheme("dark");
  setSpeed(state.speed);
  setColour(state.colour);
  byId("layout").hidden = state.panes.length < 2;
  arrangePanes();
  seek(-Infinity);
  listen();
  play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  openLink(location.hash.slice(1));
  draw();
}

start()
  .catch((error) => {
    byId("message").textContent =
      `The replay cannot be shown. The file may be damaged, or the browser older than 2023. ${error}`;
  })
  .finally(() => document.body.classList.remove("loading"));
