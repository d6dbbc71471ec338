// The part of the map that does not move: lanes, junctions, street names and the scale.
"use strict";

const LEAST_LANE_PX = 2.2;
const DETAIL_SCALE = 1.2; // From this many pixels a metre, markings are drawn.
const NAME_SPACING_PX = 420;
const LEAST_NAMED_PX = 30; // A shorter piece of a street gets no name.

function drawStreets(pen, map, camera) {
  pen.fillStyle = ink.ground;
  pen.fillRect(0, 0, camera.width, camera.height);
  const lanes = grouped(
    map.lanes.filter((lane) => camera.sees(lane.box)),
    (lane) => lane.kind,
  );
  const ofKind = (kind) => lanes.get(kind) ?? [];
  strokeLanes(pen, camera, ofKind("sidewalk"), ink.sidewalk, 0.6);
  fillShapes(
    pen,
    camera,
    map.junctions.filter((junction) => camera.sees(junction.box)),
    ink.road,
  );
  fillShapes(pen, camera, ofKind("walkingarea"), ink.sidewalk);
  strokeLanes(pen, camera, ofKind("cycleway"), ink.cycleway, 0.8);
  strokeLanes(pen, camera, ofKind("rail"), ink.rail, 1);
  strokeLanes(pen, camera, ofKind("road"), ink.road, LEAST_LANE_PX);
  if (camera.scale > DETAIL_SCALE)
    drawMarkings(pen, camera, map, ofKind("road"), ofKind("crossing"));
  drawNames(pen, camera, map, ofKind("road"));
  drawScale(pen, camera);
}

function strokeLanes(pen, camera, lanes, colour, leastPx) {
  for (const lane of lanes) {
    pen.beginPath();
    camera.trace(pen, lane.shape);
    // The extra half pixel closes the seams between lanes.
    strokeWith(pen, colour, Math.max(lane.width * camera.scale + 0.5, leastPx));
  }
}

function fillShapes(pen, camera, areas, colour) {
  pen.fillStyle = colour;
  for (const { shape } of areas) {
    pen.beginPath();
    camera.trace(pen, shape);
    pen.fill();
    strokeWith(pen, colour, 1);
  }
}

/** Dashes between the lanes of a link, a line at its inner edge, and zebra crossings. */
function drawMarkings(pen, camera, map, roads, crossings) {
  const { scale } = camera;
  for (const link of new Set(roads.map((lane) => lane.link))) {
    const lanes = map.links.get(link).filter((lane) => lane.kind === "road");
    lanes.forEach((lane, index) => {
      const isInner = index === lanes.length - 1;
      pen.setLineDash(isInner ? [] : [2.5 * scale, 4 * scale]);
      pen.beginPath();
      camera.trace(pen, shifted(lane.shape, (map.left_hand ? -lane.width : lane.width) / 2));
      strokeWith(pen, isInner ? ink.ground : ink.marking, Math.max(0.13 * scale, 0.7));
    });
  }
  pen.setLineDash([0.5 * scale, 0.6 * scale]);
  for (const crossing of crossings) {
    pen.beginPath();
    camera.trace(pen, crossing.shape);
    strokeWith(pen, ink.marking, 0.7 * crossing.width * scale);
  }
  pen.setLineDash([]);
}

/** A line moved to its left. */
function shifted(shape, metres) {
  return shape.map(([x, y], index) => {
    const [east, north] = direction(shape[index - 1] ?? [x, y], shape[index + 1] ?? [x, y]);
    return [x - north * metres, y + east * metres];
  });
}

function direction([x, y], [toX, toY]) {
  const length = Math.hypot(toX - x, toY - y) || 1;
  return [(toX - x) / length, (toY - y) / length];
}

/** Each name beside its street's longest straight pieces, wherever there is room. */
function drawNames(pen, camera, map, roads) {
  const pieces = [];
  for (const link of new Set(roads.map((lane) => lane.link))) {
    if (!map.names.has(link)) continue;
    const kerb = map.links.get(link)[0];
    const points = kerb.shape.map(([x, y]) => [camera.left(x), camera.top(y)]);
    for (let i = 1; i < points.length; i++) {
      const [[x, y], [toX, toY]] = [points[i - 1], points[i]];
      const length = Math.hypot(toX - x, toY - y);
      const [across, down] = direction(points[i - 1], points[i]);
      // The point of the piece that is nearest to the middle of the view, but not at its ends.
      const nearest = (camera.width / 2 - x) * across + (camera.height / 2 - y) * down;
      const margin = Math.min(length / 2, 90);
      const along = clamp(nearest, margin, length - margin);
      const aside = ((kerb.width * camera.scale) / 2 + 9) * (map.left_hand ? -1 : 1);
      const [left, top] = [x + along * across - aside * down, y + along * down + aside * across];
      pieces.push({ name: map.names.get(link), length, left, top, across, down });
    }
  }
  const placed = [];
  pen.font = `500 11px ${ink.font}`;
  for (const piece of pieces.sort((a, b) => b.length - a.length)) {
    if (piece.length < LEAST_NAMED_PX || placed.length > 150) break;
    const half = pen.measureText(piece.name).width / 2;
    piece.reach = [half * Math.abs(piece.across) + 7, half * Math.abs(piece.down) + 7];
    if (!hasRoom(piece, placed, camera)) continue;
    placed.push(piece);
    const flip = piece.across < -0.05 || (piece.across < 0.05 && piece.down > 0) ? Math.PI : 0;
    pen.save();
    pen.translate(piece.left, piece.top);
    pen.rotate(Math.atan2(piece.down, piece.across) + flip);
    [pen.textAlign, pen.textBaseline, pen.strokeStyle, pen.lineWidth] = [
      "center",
      "middle",
      ink.ground,
      3,
    ];
    pen.strokeText(piece.name, 0, 0);
    write(pen, piece.name, 0, 0, ink.names, { align: "center", weight: 500 });
    pen.restore();
  }
}

function hasRoom({ name, left, top, reach: [wide, high] }, placed, camera) {
  const isInside =
    left > wide && left < camera.width - wide && top > high && top < camera.height - high;
  return (
    isInside &&
    placed.every((other) => {
      const [across, down] = [Math.abs(other.left - left), Math.abs(other.top - top)];
      if (other.name === name) return Math.hypot(across, down) > NAME_SPACING_PX;
      return across > wide + other.reach[0] || down > high + other.reach[1];
    })
  );
}

/** The largest of 1, 2, 5, 10, 20 and so on that is not above a value. */
function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((digit) => digit * power <= value) ?? 1);
}

function drawScale(pen, camera) {
  const metres = roundBelow(110 / camera.scale);
  const right = camera.width - 14;
  pen.fillStyle = ink.muted;
  pen.fillRect(right - metres * camera.scale, 18, metres * camera.scale, 1.5);
  write(pen, `${counted(metres)} m`, right, 9, ink.muted, { align: "right" });
}
