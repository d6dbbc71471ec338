// The part of the map that changes: vehicles, pedestrians, lights, incidents, locks and routes.
"use strict";

const SPEED_BANDS = [
  // Up to this many metres a second.
  [0.5, "standing", "standing"],
  [15 / 3.6, "slow", "under 15 km/h"],
  [35 / 3.6, "steady", "under 35 km/h"],
  [Infinity, "fast", "faster"],
];
const CLASS_INKS = new Map([
  ["passenger", "plain"],
  ["bus", "side-2"],
  ["truck", "fast"],
  ["bicycle", "side-1"],
  ["tram", "side-0"],
  ["delivery", "standing"],
  ["emergency", "red"],
]);
const LIGHT_INKS = {
  G: "green",
  g: "yield",
  y: "yellow",
  Y: "yellow",
  u: "yellow",
  r: "red",
  s: "red",
};
/** SUMO's letters for the directions of turns, from left to right. */
const TURNS = ["t", "l", "L", "s", "R", "r", "T"];

/** The name of a road user's colour, and what that stands for. */
function colourOf({ user, speed }) {
  if (user.walks) return ["pedestrian", "pedestrian"];
  if (state.colour === "speed") return SPEED_BANDS.find(([most]) => speed < most).slice(1);
  if (state.colour === "class") {
    const name = user.trip?.vehicle_class ?? "other";
    return CLASS_INKS.has(name) ? [CLASS_INKS.get(name), name] : ["side-3", "other"];
  }
  if (user.trip?.guided !== "True") return ["plain", "not guided"];
  return Number(user.trip.reroutes) ? ["side-2", "guided, and rerouted"] : ["fast", "guided"];
}

/** The colours that the current colouring gives, in all sides. */
function legendEntries() {
  const isSpeed = state.colour === "speed";
  const entries = new Map(isSpeed ? SPEED_BANDS.map((band) => band.slice(1)) : []);
  for (const side of state.data.sides) {
    for (const user of side.users) if (user) entries.set(...colourOf({ user, speed: 0 }));
  }
  return entries;
}

const lightInk = (letter) => ink[LIGHT_INKS[letter] ?? "off"];

function drawTraffic(pen, side, camera, time, traffic) {
  drawLock(pen, side, camera, time);
  drawRoute(pen, side, camera, time);
  const seen = traffic.filter(({ x, y }) => camera.sees([x, y, x, y], 80));
  for (const one of seen) drawRoadUser(pen, camera, one);
  drawLights(pen, side, camera, time);
  for (const incident of side.incidents) {
    if (incident.begin_s <= time && time < incident.end_s) drawIncident(pen, camera, incident);
  }
  const vehicle = chosenVehicle(traffic);
  if (vehicle) drawRing(pen, camera, middleOf(vehicle), 0.6 * vehicle.user.length, ink.chosen);
}

function chosenVehicle(traffic) {
  return traffic.find(({ user }) => !user.walks && user.id === state.chosen?.vehicle);
}

function middleOf({ x, y, heading, user }) {
  const angle = (heading * Math.PI) / 180;
  return [x - (Math.sin(angle) * user.length) / 2, y - (Math.cos(angle) * user.length) / 2];
}

function drawRoadUser(pen, camera, one) {
  const { scale } = camera;
  const [left, top] = [camera.left(one.x), camera.top(one.y)];
  pen.fillStyle = ink[colourOf(one)[0]];
  pen.beginPath();
  if (one.user.walks) {
    pen.arc(left, top, Math.max(0.45 * scale, 1.1), 0, 2 * Math.PI);
    pen.fill();
    return;
  }
  // From afar, vehicles are drawn larger than they are.
  const length = Math.max(one.user.length * scale, 4.2);
  const width = Math.max(one.user.width * scale, 2.8);
  const angle = (one.heading * Math.PI) / 180;
  if (scale < 2) {
    pen.moveTo(left, top);
    pen.lineTo(left - length * Math.sin(angle), top + length * Math.cos(angle));
    strokeWith(pen, pen.fillStyle, width);
    return;
  }
  pen.save();
  pen.translate(left, top);
  pen.rotate(angle);
  pen.roundRect(-width / 2, 0, width, length, [
    0.35 * width,
    0.35 * width,
    0.15 * width,
    0.15 * width,
  ]);
  pen.fill();
  pen.fillStyle = "#0007";
  const windscreen = one.user.length > 6 ? 0.5 * scale : 0.22 * length;
  pen.fillRect(-0.38 * width, windscreen, 0.76 * width, Math.min(0.7 * scale, 0.15 * length));
  pen.restore();
}

/** A bar just beyond each stop line, divided among the lane's turns, and a dot at each kerb. */
function drawLights(pen, side, camera, time) {
  const { scale } = camera;
  const states = new Map();
  for (const [lane, heads] of side.map.stopLines) {
    if (!camera.sees(lane.box)) continue;
    const { signal } = heads[0];
    if (!states.has(signal)) states.set(signal, stateAt(side, signal, time));
    const letters = states.get(signal);
    if (lane.kind === "crossing") {
      if (scale > DETAIL_SCALE) drawWalkLights(pen, camera, lane, heads, letters);
      continue;
    }
    const [x, y] = lane.shape.at(-1);
    const [east, north] = direction(lane.shape.at(-2), [x, y]);
    const turns = [...heads].sort(
      (a, b) => TURNS.indexOf(a.direction) - TURNS.indexOf(b.direction),
    );
    // From afar there is room for one light a lane: that of the straightest turn.
    const bend = (head) => Math.abs(TURNS.indexOf(head.direction) - 3);
    const shown =
      scale > DETAIL_SCALE ? turns : [turns.reduce((a, b) => (bend(b) < bend(a) ? b : a))];
    const width = Math.max(0.92 * lane.width * scale, 2.6);
    const depth = Math.max(0.8 * scale, scale > DETAIL_SCALE ? 3 : 2);
    pen.save();
    pen.translate(camera.left(x), camera.top(y));
    pen.rotate(Math.atan2(east, north));
    shown.forEach((head, index) => {
      pen.fillStyle = lightInk(letters[head.head]);
      pen.fillRect(width * (index / shown.length - 0.5), -depth, width / shown.length, depth);
    });
    pen.restore();
  }
}

function drawWalkLights(pen, camera, crossing, heads, letters) {
  [crossing.shape[0], crossing.shape.at(-1)].forEach(([x, y], end) => {
    pen.fillStyle = lightInk(letters[(heads[end] ?? heads[0]).head]);
    pen.beginPath();
    pen.arc(camera.left(x), camera.top(y), Math.max(0.45 * camera.scale, 1.5), 0, 2 * Math.PI);
    pen.fill();
  });
}

function drawIncident(pen, camera, { x, y }) {
  const [left, top, size] = [camera.left(x), camera.top(y), Math.max(1.6 * camera.scale, 9)];
  pen.beginPath();
  pen.moveTo(left, top - size);
  pen.lineTo(left + size, top + 0.75 * size);
  pen.lineTo(left - size, top + 0.75 * size);
  pen.closePath();
  strokeWith(pen, ink.ground, 3);
  pen.fillStyle = ink.yellow;
  pen.fill();
  write(pen, "!", left, top + 0.2 * size, "#000", {
    size: 1.3 * size,
    align: "center",
    weight: 700,
  });
}

function drawLock(pen, side, camera, time) {
  if (!side.lock || time < side.lock.time_s) return;
  const stopped = side.lock.since_s.filter(([, since]) => since <= time).map(([link]) => link);
  strokeLinks(pen, side.map, camera, stopped, ink.red, 0.16, 3);
  strokeLinks(pen, side.map, camera, side.lock.core, ink.red, 0.42, 7);
}

/** The chosen vehicle's route, over the routes that it has given up. */
function drawRoute(pen, side, camera, time) {
  const user = findVehicle(side, state.chosen?.vehicle);
  if (!user) return;
  const current = Math.max(
    latest(
      user.routes.map(([since]) => since),
      time,
    ),
    0,
  );
  const links = user.routes[current][1];
  const earlier = user.routes.slice(0, current).flatMap(([, route]) => route);
  pen.setLineDash([5, 5]);
  strokeLinks(
    pen,
    side.map,
    camera,
    earlier.filter((link) => !links.includes(link)),
    ink.muted,
    0.7,
    2,
  );
  pen.setLineDash([]);
  strokeLinks(pen, side.map, camera, links, ink.route, 0.35, 4);
}

function findVehicle(side, id) {
  side.vehicles ??= new Map(side.users.filter((u) => u && !u.walks).map((u) => [u.id, u]));
  return side.vehicles.get(id);
}

/** Lay a colour over the roadway of some links. */
function strokeLinks(pen, map, camera, links, colour, opacity, extraPx) {
  const lanes = links.flatMap((link) => map.links.get(link) ?? []);
  pen.beginPath();
  for (const lane of lanes) {
    if (lane.kind !== "sidewalk" && camera.sees(lane.box)) camera.trace(pen, lane.shape);
  }
  pen.globalAlpha = opacity;
  strokeWith(pen, colour, Math.max(3.3 * camera.scale, 1 + extraPx));
  pen.globalAlpha = 1;
}

function drawRing(pen, camera, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(camera.left(x), camera.top(y), radius * camera.scale + 8, 0, 2 * Math.PI);
  strokeWith(pen, colour, 1.5);
}
