// Links that name a time and a place, such as replay.html#t=600&signal=16, and finding by name.
"use strict";

const SIGNAL_SPAN_M = 140;

/** Show what the part of a link after the # names, and say what is wrong with it. */
function openLink(text) {
  const given = new URLSearchParams(text);
  const problems = [];
  function number(key, otherwise) {
    const value = given.get(key);
    if (value && isFinite(value)) return Number(value);
    if (value !== null) problems.push(`In the link, ${key} must be a number.`);
    return otherwise;
  }
  function oneOf(key, choices, action) {
    if (choices.includes(given.get(key))) action(given.get(key));
    else if (given.has(key))
      problems.push(`In the link, ${key} must be one of ${choices.join(", ")}.`);
  }
  const { times } = state.data;
  if (given.has("t")) play(false);
  const time = given.get("t") === "middle" ? times[times.length >> 1] : number("t", state.time);
  seek(time);
  if (time !== state.time)
    problems.push(`The replay runs from ${times[0]} s to ${times.at(-1)} s.`);
  oneOf("theme", ["dark", "light"], setTheme);
  oneOf("colour", ["speed", "class", "guidance"], setColour);
  oneOf("speed", SPEEDS.map(String), (speed) => setSpeed(Number(speed)));
  oneOf("columns", columnChoices().map(String), (columns) => arrangePanes(Number(columns)));
  for (const [kind, show] of [
    ["signal", showSignal],
    ["vehicle", showVehicle],
  ]) {
    if (given.has(kind) && !show(given.get(kind), given.has("t"))) {
      problems.push(`There is no ${kind} "${given.get(kind)}" in this replay.`);
    }
  }
  if (["x", "y", "span"].some((key) => given.has(key))) {
    const span = number("span", state.isFitted ? SIGNAL_SPAN_M : shorterSide() / state.scale);
    const following = state.following && !given.has("x");
    lookAt(number("x", state.x), number("y", state.y), shorterSide() / span);
    state.following = following;
  }
  const keys = ["t", "x", "y", "span", "signal", "vehicle", "speed", "colour", "theme", "columns"];
  const strays = [...given.keys()].filter((key) => !keys.includes(key));
  if (strays.length) problems.push(`A link takes ${keys.join(", ")}, but not "${strays[0]}".`);
  say(problems.join(" "));
}

function currentLink() {
  const { time, x, y, scale, speed, colour, chosen } = state;
  const place = { x: x.toFixed(1), y: y.toFixed(1), span: Math.round(shorterSide() / scale) };
  const { theme } = document.documentElement.dataset;
  const { side, ...named } = chosen ?? {};
  const t = Math.max(Math.floor(time), state.data.times[0]);
  const look = { speed, colour, theme, ...(state.columns ? { columns: state.columns } : {}) };
  return new URLSearchParams({ t, ...(state.isFitted ? {} : place), ...named, ...look });
}

async function shareLink() {
  const view = `#${currentLink()}`;
  // In a notebook the page has no address, and may not use the clipboard.
  if (location.protocol === "about:")
    return say(`Add this to the address of replay.html: ${view}`, 20);
  history.replaceState(null, "", view);
  try {
    await navigator.clipboard.writeText(location.href);
    say("A link to this time and place is in the clipboard.");
  } catch {
    say("The address bar now has a link to this time and place.");
  }
}

/** The scale at which one sees a single junction, unless the map is already zoomed in. */
const closeScale = () => (state.isFitted ? shorterSide() / SIGNAL_SPAN_M : state.scale);

function showSignal(id) {
  const side = state.data.sides.find((one) => one.signals.has(id));
  if (!side) return false;
  choose({ signal: id });
  const { x, y } = side.map.signals.get(id);
  lookAt(x, y, closeScale());
  return true;
}

/** Follow a vehicle. Unless the time is to be kept, go to its start if it is not on the road. */
function showVehicle(id, keepTime = false) {
  const side = state.data.sides.find((one) => findVehicle(one, id));
  if (!side) return false;
  choose({ vehicle: id, side: side.number });
  if (!keepTime && !chosenVehicle(trafficAt(side, state.time)))
    seek(findVehicle(side, id).routes[0][0]);
  const vehicle = chosenVehicle(trafficAt(side, state.time));
  if (vehicle) lookAt(vehicle.x, vehicle.y, closeScale());
  state.following = true;
  return true;
}

/** Show the links of a street whose name holds this text, or the link with this id. */
function showStreet(text) {
  const [map] = state.data.maps;
  const isNamed = (link) =>
    link === text || map.names.get(link)?.toLowerCase().includes(text.toLowerCase());
  const points = map.lanes.filter((lane) => isNamed(lane.link)).flatMap((lane) => lane.shape);
  if (!points.length) return false;
  const [west, south, east, north] = boxAround(points);
  const { width, height } = cameraOf(state.panes[0]);
  const scale = Math.min(width / (east - west + 100), height / (north - south + 100));
  lookAt((west + east) / 2, (south + north) / 2, scale);
  return true;
}

function findByName(text) {
  const isFound = showSignal(text) || showVehicle(text) || showStreet(text);
  say(isFound ? "" : `There is no street, signal or vehicle "${text}" in this replay.`);
}

function showLock(side = state.data.sides.find((one) => one.lock)) {
  if (!side) return say("No run in this replay locked.");
  choose(null);
  openLink(side.lock.link);
  play(true);
}
