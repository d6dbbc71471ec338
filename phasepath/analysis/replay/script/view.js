// What is being looked at: the time, the part of the map, the colours and the chosen object.
"use strict";

const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100];
const LEGEND_PX = 40; // The whole map is shown clear of the legend.
const MOST_SCALE = 40; // Pixels a metre.

/** The page's whole state. Whatever changes it calls `redraw`. */
const state = {
  data: null,
  panes: [],
  time: 0,
  playing: false,
  speed: 10,
  x: 0,
  y: 0,
  scale: 1,
  isFitted: true, // Until the map is moved, it fills its pane whatever the window's size.
  columns: null, // Of panes, if the viewer has chosen their number.
  colour: "speed",
  chosen: null, // { signal: id } or { vehicle: id }.
  following: false,
};

/** The theme's colours and the font, by their names in page.css. */
const ink = {};

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  const style = getComputedStyle(document.body);
  const names = `ground bar line text muted road sidewalk cycleway rail marking names green yield
    yellow red off standing slow steady fast plain pedestrian chosen route
    side-0 side-1 side-2 side-3`;
  for (const name of names.split(/\s+/)) ink[name] = style.getPropertyValue(`--${name}`).trim();
  ink.font = style.fontFamily;
}

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const counted = (value) => Math.round(value).toLocaleString("en");

function clock(time) {
  const [hours, minutes, seconds] = [time / 3600, (time / 60) % 60, time % 60].map(Math.floor);
  return `${hours}:${String(minutes).padStart(2, "0")}:${String(seconds).padStart(2, "0")}`;
}

/** The shared view, as it falls on a surface of this size. */
class Camera {
  constructor(width, height, scale = state.scale) {
    Object.assign(this, { width, height, scale, x: state.x, y: state.y });
  }

  left(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  top(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  place(left, top) {
    const { width, height, scale } = this;
    return [this.x + (left - width / 2) / scale, this.y - (top - height / 2) / scale];
  }

  sees([west, south, east, north], margin = 20) {
    const [across, up] = [this.width / 2 / this.scale, this.height / 2 / this.scale];
    const isWithin = (low, high, middle, half) =>
      low - margin < middle + half && high + margin > middle - half;
    return isWithin(west, east, this.x, across) && isWithin(south, north, this.y, up);
  }

  trace(pen, shape) {
    pen.moveTo(this.left(shape[0][0]), this.top(shape[0][1]));
    for (const [x, y] of shape.slice(1)) pen.lineTo(this.left(x), this.top(y));
  }
}

function cameraOf(pane) {
  return new Camera(pane.traffic.clientWidth, pane.traffic.clientHeight);
}

/** Clear a canvas, size it for the screen, and return a context that draws in CSS pixels. */
function freshPen(canvas) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const size = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

function write(pen, text, left, top, colour, { size = 11, align = "left", weight = 400 } = {}) {
  pen.font = `${weight} ${size}px ${ink.font}`;
  [pen.fillStyle, pen.textAlign, pen.textBaseline] = [colour, align, "middle"];
  pen.fillText(text, left, top);
}

function strokeWith(pen, colour, width, cap = "butt") {
  [pen.strokeStyle, pen.lineWidth, pen.lineCap, pen.lineJoin] = [colour, width, cap, "round"];
  pen.stroke();
}

function fittingScale(width, height) {
  const [west, south, east, north] = state.data.maps[0].bounds;
  return Math.max(
    0.94 * Math.min(width / (east - west + 20), (height - LEGEND_PX) / (north - south + 20)),
    1e-3,
  );
}

/** Set the panes in columns or rows: by default, whichever shows the whole map larger. */
function arrangePanes(columns = state.columns) {
  state.columns = columns;
  byId("panes").style.gridTemplateColumns = `repeat(${columns ?? bestColumns()}, 1fr)`;
  if (state.isFitted) fit();
  redraw();
}

function bestColumns() {
  const { clientWidth: width, clientHeight: height } = byId("stage");
  const count = state.panes.length;
  const scaleWith = (columns) =>
    fittingScale(width / columns, height / Math.ceil(count / columns) - 38);
  return columnChoices().sort((a, b) => scaleWith(b) - scaleWith(a))[0];
}

const columnChoices = () => [...new Set([state.panes.length, Math.min(state.panes.length, 2), 1])];
const shownColumns = () => Math.round(byId("panes").clientWidth / cameraOf(state.panes[0]).width);

function fit() {
  const [west, south, east, north] = state.data.maps[0].bounds;
  const { width, height } = cameraOf(state.panes[0]);
  lookAt((west + east) / 2, (south + north) / 2, fittingScale(width, height));
  state.isFitted = true;
}

function lookAt(x, y, scale = state.scale) {
  Object.assign(state, { x, y, scale: allowedScale(scale), isFitted: false, following: false });
  redraw();
}

function allowedScale(scale) {
  const { width, height } = cameraOf(state.panes[0]);
  return clamp(scale, fittingScale(width, height) / 2, MOST_SCALE);
}

/** The shorter side of a pane, in pixels. */
function shorterSide() {
  const { width, height } = cameraOf(state.panes[0]);
  return Math.min(width, height);
}

/** Zoom, and keep one place on the map where it is. */
function zoom(factor, [x, y] = [state.x, state.y]) {
  const { following } = state;
  const ratio = state.scale / allowedScale(state.scale * factor);
  lookAt(x + (state.x - x) * ratio, y + (state.y - y) * ratio, state.scale / ratio);
  state.following = following;
}

function seek(time) {
  state.time = clamp(time, state.data.times[0], state.data.times.at(-1));
  redraw();
}
