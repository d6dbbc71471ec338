// Unpacking the recorded data, and looking up the state of traffic at any time.
// Times are in seconds on the scenario's clock, and places in the network's metres.
"use strict";

async function inflate(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const source = new ReadableStream({
    start(stream) {
      stream.enqueue(bytes);
      stream.close();
    },
  });
  return new Response(source.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

/** Undo `ArrayPack.add` in packing.py. */
function unpack(bytes, { offset, length, order }) {
  const values = new Int32Array(length);
  for (let i = 0, at = offset; i < length; i++, at++) {
    const low = bytes[at] | (bytes[at + length] << 8);
    const whole = low | (bytes[at + 2 * length] << 16) | (bytes[at + 3 * length] << 24);
    values[i] = (whole >>> 1) ^ -(whole & 1);
  }
  for (let pass = 0; pass < order; pass++) {
    for (let i = 1; i < length; i++) values[i] += values[i - 1];
  }
  return values;
}

async function loadData() {
  const [json, arrays] = await Promise.all([inflate("data"), inflate("arrays")]);
  const data = JSON.parse(new TextDecoder().decode(json));
  const bytes = new Uint8Array(arrays);
  data.maps.forEach(prepareMap);
  data.sides.forEach((side, number) => {
    side.number = number;
    side.map = data.maps[side.map];
    side.signals = new Map(side.signals.map((signal) => [signal.id, signal]));
    for (const name of ["x", "y", "heading", "speed"]) {
      side.tracks[name] = unpack(bytes, side.tracks[name]);
    }
    for (const signal of side.signals.values()) {
      for (const queue of signal.queues) queue.vehicles = unpack(bytes, queue.vehicles);
    }
  });
  return data;
}

/** Add each link's lanes, and each signal's heads and place. Ids are users' text, so in Maps. */
function prepareMap(map) {
  map.names = new Map(map.names);
  map.links = grouped(map.lanes, (lane) => lane.link);
  for (const lane of map.lanes) lane.box = boxAround(lane.shape);
  map.junctions = map.junctions.map((shape) => ({ shape, box: boxAround(shape) }));
  for (const head of map.heads) head.lane = map.lanes[head.lane];
  map.stopLines = grouped(map.heads, (head) => head.lane);
  map.signals = new Map();
  for (const [id, heads] of grouped(map.heads, (head) => head.signal)) {
    const [west, south, east, north] = boxAround(heads.map((head) => head.lane.shape.at(-1)));
    const radius = Math.hypot(east - west, north - south) / 2;
    map.signals.set(id, { heads, x: (west + east) / 2, y: (south + north) / 2, radius });
  }
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

function boxAround(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [box[0], box[1]] = [Math.min(box[0], x), Math.min(box[1], y)];
    [box[2], box[3]] = [Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

/** The place of the last of these sorted times that is not after `time`, or -1. */
function latest(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Every vehicle and pedestrian at a time, with the place of its front. */
function trafficAt(side, time) {
  const { tracks, times } = side;
  const frame = Math.max(latest(times, time), 0);
  const gap = times[frame + 1] - times[frame];
  const share = gap ? Math.max(time - times[frame], 0) / gap : 0;
  const found = [];
  for (let track = 0; track < tracks.user.length; track++) {
    const first = tracks.start[track];
    const last = tracks.start[track + 1] - 1;
    const row = first + frame - tracks.frame[track];
    if (row < first || row > last || (row === last && share > 0)) continue;
    const next = Math.min(row + 1, last);
    const turn = ((tracks.heading[next] - tracks.heading[row] + 540) % 360) - 180;
    found.push({
      user: side.users[tracks.user[track]],
      x: glide(tracks.x, row, first, last, share) / 10,
      y: glide(tracks.y, row, first, last, share) / 10,
      heading: tracks.heading[row] + share * turn,
      speed: (tracks.speed[row] + share * (tracks.speed[next] - tracks.speed[row])) / 10,
    });
  }
  return found;
}

/** A value between two rows, on a cubic curve that never overshoots (Fritsch and Butland). */
function glide(values, row, first, last, share) {
  if (!share) return values[row];
  const step = values[row + 1] - values[row];
  const before = row > first ? values[row] - values[row - 1] : step;
  const after = row + 1 < last ? values[row + 2] - values[row + 1] : step;
  const start = before * step > 0 ? (2 * before * step) / (before + step) : 0;
  const end = after * step > 0 ? (2 * after * step) / (after + step) : 0;
  const curve = 3 * step - 2 * start - end + share * (start + end - 2 * step);
  return values[row] + share * (start + share * curve);
}

/** A signal's state string. Between two steps it is the state under which vehicles are moving. */
function stateAt(side, id, time) {
  const signal = side.signals.get(id);
  if (!signal) return "";
  const change = latest(signal.times, time + side.step - 1e-4);
  return signal.states[signal.shown[Math.max(change, 0)]];
}
