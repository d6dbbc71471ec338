// The mouse, touch, the keyboard and the buttons.
"use strict";

const CLICK_PX = 10; // How near a click must be to what it chooses.

const pan = (left, down) => lookAt(state.x + left / state.scale, state.y - down / state.scale);
const nextOf = (items, item, by) => items.at((items.indexOf(item) + by) % items.length);
const changeSpeed = (by) => setSpeed(SPEEDS[SPEEDS.indexOf(state.speed) + by] ?? state.speed);

function nextSignal(by) {
  const ids = [...state.data.sides[0].signals.keys()];
  if (ids.length) showSignal(nextOf(ids, state.chosen?.signal, by));
}

function toggleTheme() {
  setTheme(nextOf(["dark", "light"], document.documentElement.dataset.theme, 1));
  redraw();
}

function stepSeconds(by) {
  play(false);
  seek(Math.round(state.time) + by);
}

const KEYS = new Map(
  Object.entries({
    " ": () => play(!state.playing),
    arrowleft: ({ shiftKey }) => seek(state.time - (shiftKey ? 60 : 10)),
    arrowright: ({ shiftKey }) => seek(state.time + (shiftKey ? 60 : 10)),
    arrowup: () => changeSpeed(1),
    arrowdown: () => changeSpeed(-1),
    ",": () => stepSeconds(-1),
    ".": () => stepSeconds(1),
    home: () => seek(-Infinity),
    end: () => seek(Infinity),
    w: () => pan(0, -80),
    a: () => pan(-80, 0),
    s: () => pan(0, 80),
    d: () => pan(80, 0),
    "+": () => zoom(1.5),
    "=": () => zoom(1.5),
    "-": () => zoom(1 / 1.5),
    0: () => fit(),
    n: () => nextSignal(1),
    p: () => nextSignal(-1),
    f: () => toggleFollowing(),
    c: () => setColour(nextOf(["speed", "class", "guidance"], state.colour, 1)),
    t: () => toggleTheme(),
    v: () => arrangePanes(nextOf(columnChoices(), shownColumns(), 1)),
    l: () => showLock(),
    escape: () => choose(null),
    "?": () => byId("about").showModal(),
  }),
);

const BUTTONS = {
  play: KEYS.get(" "),
  "zoom-in": KEYS.get("+"),
  "zoom-out": KEYS.get("-"),
  fit: KEYS.get("0"),
  theme: KEYS.get("t"),
  layout: KEYS.get("v"),
  close: KEYS.get("escape"),
  help: KEYS.get("?"),
  link: () => shareLink(),
  export: () => saveAnimation(),
};

function onKey(event) {
  const action = KEYS.get(event.key.toLowerCase());
  const isTyping = event.target.closest?.(
    event.key === " " ? "input, select, button" : "input, select",
  );
  if (!action || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  if (byId("about").open || document.body.inert) return;
  event.preventDefault();
  action(event);
}

/** What lies at a point of a pane. From afar a signal wins, and from near a vehicle does. */
function objectAt(pane, left, top) {
  const [x, y] = cameraOf(pane).place(left, top);
  const nearest = (items, gapOf) => {
    const near = items
      .map((item) => [gapOf(item) * state.scale, item])
      .filter(([gap]) => gap < CLICK_PX);
    return near.sort((a, b) => a[0] - b[0])[0]?.[1];
  };
  const signals = [...pane.side.map.signals].filter(([id]) => pane.side.signals.has(id));
  const signal = nearest(signals, ([, at]) => Math.hypot(at.x - x, at.y - y) - at.radius);
  const vehicle = nearest(
    pane.shown.filter(({ user }) => !user.walks),
    (one) => {
      const [middleX, middleY] = middleOf(one);
      return Math.hypot(middleX - x, middleY - y) - one.user.length / 2;
    },
  );
  if (vehicle && (!signal || state.scale > DETAIL_SCALE)) {
    return { vehicle: vehicle.user.id, side: pane.side.number };
  }
  return signal ? { signal: signal[0] } : null;
}

function listenToMap(pane) {
  const canvas = pane.traffic;
  const pointers = new Map(); // One drags, and two pinch.
  let travelled = 0;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
    travelled = 0;
  });
  canvas.addEventListener("pointermove", ({ pointerId, clientX, clientY, offsetX, offsetY }) => {
    if (!pointers.has(pointerId)) {
      canvas.style.cursor = objectAt(pane, offsetX, offsetY) ? "pointer" : "";
      return;
    }
    const [left, top] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [clientX, clientY]);
    travelled += Math.hypot(clientX - left, clientY - top);
    const apart = (x, y) => Math.hypot(x - other[0], y - other[1]) + 1;
    if (other) zoom(apart(clientX, clientY) / apart(left, top));
    else if (travelled > 4) pan(left - clientX, top - clientY);
  });
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", ({ offsetX, offsetY }) => {
    if (travelled <= 4) choose(objectAt(pane, offsetX, offsetY));
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      zoom(Math.exp(-pixels / 400), cameraOf(pane).place(event.offsetX, event.offsetY));
    },
    { passive: false },
  );
  pane.lock.addEventListener("click", () => showLock(pane.side));
}

function listen() {
  state.panes.forEach(listenToMap);
  document.addEventListener("keydown", onKey);
  for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", action);
  // After a click or a choice, the keys control the replay again.
  document.addEventListener(
    "click",
    ({ target, detail }) => detail && target.closest("button")?.blur(),
  );
  const changes = {
    speed: (value) => setSpeed(Number(value)),
    colour: setColour,
    find: (value) => value.trim() && findByName(value.trim()),
  };
  for (const [id, action] of Object.entries(changes)) {
    byId(id).addEventListener("change", ({ target }) => {
      action(target.value);
      target.blur();
    });
  }
  const scrub = ({ offsetX }) => seek(Math.round(chartTime(offsetX)));
  byId("chart").addEventListener("pointerdown", (event) => {
    event.target.setPointerCapture(event.pointerId);
    scrub(event);
  });
  byId("chart").addEventListener("pointermove", (event) => {
    if (event.target.hasPointerCapture(event.pointerId)) scrub(event);
  });
  window.addEventListener("hashchange", () => openLink(location.hash.slice(1)));
  window.addEventListener("resize", () => arrangePanes());
}
