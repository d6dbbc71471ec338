// The chart of queues over time, which is also the scrub bar.
"use strict";

const CHART_MARGIN = { left: 46, right: 8, top: 16, bottom: 16 };
const TICKS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];

/** The lines are worked out again only when the chart's width changes. */
const chart = { width: 0, lines: [], most: 1 };

function chartLeft(time) {
  const { times } = state.data;
  const share = (time - times[0]) / (times.at(-1) - times[0] || 1);
  return CHART_MARGIN.left + share * (chart.width - CHART_MARGIN.left - CHART_MARGIN.right);
}

function chartTime(left) {
  const { times } = state.data;
  const share = (left - CHART_MARGIN.left) / (chart.width - CHART_MARGIN.left - CHART_MARGIN.right);
  return times[0] + share * (times.at(-1) - times[0]);
}

/** The mean of the vehicles that stand or wait to enter, for every three pixels. */
function queueLine({ totals }) {
  const { times } = state.data;
  const bins = grouped(times.keys(), (frame) => Math.floor(chartLeft(times[frame]) / 3));
  return [...bins.values()].map((frames) => {
    const sum = frames.reduce((all, i) => all + totals.standing[i] + totals.waiting_to_enter[i], 0);
    return [chartLeft((times[frames[0]] + times[frames.at(-1)]) / 2), sum / frames.length];
  });
}

function drawChart() {
  const canvas = byId("chart");
  const { sides, times } = state.data;
  if (chart.width !== canvas.clientWidth) {
    chart.width = canvas.clientWidth;
    chart.lines = sides.map(queueLine);
    chart.most = Math.max(1, ...chart.lines.flat().map(([, queued]) => queued));
  }
  const pen = freshPen(canvas);
  const floor = canvas.clientHeight - CHART_MARGIN.bottom;
  const topOf = (queued) => floor - (queued / chart.most) * (floor - CHART_MARGIN.top);
  drawAxes(pen, topOf);
  sides.forEach((side, number) => {
    const [line, colour] = [chart.lines[number], ink[`side-${number}`]];
    pen.beginPath();
    for (const [left, queued] of line) pen.lineTo(left, topOf(queued));
    strokeWith(pen, colour, 1.5);
    pen.lineTo(line.at(-1)[0], floor);
    pen.lineTo(line[0][0], floor);
    pen.fillStyle = `${colour}22`;
    pen.fill();
    drawEvents(pen, side, floor);
  });
  const hint = sides.some((side) => side.incidents.length) ? ", and incidents in yellow" : "";
  write(pen, `Vehicles queued or waiting to enter${hint}`, CHART_MARGIN.left + 6, 6, ink.muted);
  const now = chartLeft(state.time);
  pen.fillStyle = ink.text;
  pen.fillRect(now - 1, 0, 2, floor);
  pen.beginPath();
  pen.arc(now, floor, 5, 0, 2 * Math.PI);
  pen.fill();
  [canvas.ariaValueMin, canvas.ariaValueMax] = [times[0], times.at(-1)];
  [canvas.ariaValueNow, canvas.ariaValueText] = [Math.floor(state.time), clock(state.time)];
}

function drawAxes(pen, topOf) {
  const { times } = state.data;
  for (const queued of [0, roundBelow(chart.most)]) {
    pen.fillStyle = ink.line;
    pen.fillRect(CHART_MARGIN.left, topOf(queued), chartLeft(times.at(-1)) - CHART_MARGIN.left, 1);
    write(pen, counted(queued), CHART_MARGIN.left - 7, topOf(queued), ink.muted, {
      align: "right",
    });
  }
  const tick = TICKS_S.find((step) => chartLeft(step) - chartLeft(0) > 70) ?? Infinity;
  for (
    let time = Math.ceil(times[0] / tick) * tick;
    chartLeft(time) < chart.width - 24;
    time += tick
  ) {
    write(pen, clock(time), chartLeft(time), topOf(0) + 11, ink.muted, {
      size: 10,
      align: "center",
    });
  }
}

function drawEvents(pen, side, floor) {
  const within = (time) => chartLeft(clamp(time, state.data.times[0], state.data.times.at(-1)));
  pen.fillStyle = ink.yellow;
  for (const { begin_s, end_s } of side.incidents) {
    pen.fillRect(within(begin_s), floor - 3, within(end_s) - within(begin_s), 3);
  }
  if (side.lock) {
    const left = within(side.lock.time_s);
    pen.fillStyle = ink.red;
    pen.fillRect(left - 0.75, 16, 1.5, floor - 16);
    write(pen, "Gridlock", left + 5, 24 + 12 * side.number, ink.red, { weight: 600 });
  }
}
