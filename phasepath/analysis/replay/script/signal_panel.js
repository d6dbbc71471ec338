// A signal's phases, lights, queues, decisions and logged values, around the current time.
"use strict";

const [PAST_S, FUTURE_S] = [120, 60];
const STRIP = { left: 26, phases: 40, label: 20, light: 9, queue: 14, value: 40 };
const MOST_PLOTS = 6;
const ARROWS = { t: "↶", l: "←", L: "↖", s: "↑", R: "↗", r: "→", T: "↷" };
const REASONS = new Map([
  ["changing", "a change is under way"],
  ["min_green", "minimum green"],
  ["junction", "the junction is not clear"],
  ["recall", "another phase is due"],
  ["order", "the order of phases"],
  ["max_red", "maximum red"],
  ["hold_max_red", "maximum red of a held approach"],
  ["hold_junction", "a hold waits for the junction"],
]);

function signalPanel(id) {
  const sides = state.data.sides.filter((side) => side.signals.has(id));
  const { map } = sides[0];
  const streets = new Set(map.signals.get(id).heads.map((head) => map.names.get(head.lane.link)));
  const title = [...streets].filter(Boolean).join(" & ");
  return [
    element("h2", title || `Signal ${id}`),
    element("p", title ? `Signal ${id}` : ""),
    ...sides.flatMap((side) => {
      const logged = side.logged.filter((series) => [id, ""].includes(series.signal));
      const signal = side.signals.get(id);
      return [
        sideHeading(side),
        timeline(side, signal, logged),
        ...decisions(signal),
        ...values(side, logged),
      ];
    }),
  ];
}

/** Each approach with its name, its queue, and one head for each light that it can show. */
function approachesOf(side, signal) {
  const { heads } = side.map.signals.get(signal.id);
  const names = new Map(signal.names);
  const groups = grouped(heads, ({ lane }) => (lane.kind === "crossing" ? null : lane.link));
  return [...groups].map(([link, own]) => {
    const lights = grouped(own, (head) =>
      signal.states.map((letters) => letters[head.head]).join(""),
    );
    const rows = [...lights.values()].map((alike) => {
      const turns = TURNS.filter((turn) => alike.some((head) => head.direction === turn));
      return { head: alike[0].head, turns: link === null ? [] : turns };
    });
    rows.sort((a, b) => TURNS.indexOf(a.turns[0]) - TURNS.indexOf(b.turns[0]));
    const queue = signal.queues.find((one) => one.link === link)?.vehicles;
    return { name: link === null ? "Crossings" : (names.get(link) ?? link), rows, queue };
  });
}

function timeline(side, signal, logged) {
  const approaches = approachesOf(side, signal);
  const isNumeric = (series) => series.values.every((value) => value && isFinite(value));
  const plots = logged.filter(isNumeric).slice(0, MOST_PLOTS);
  const heightOf = ({ rows, queue }) =>
    STRIP.label + rows.length * STRIP.light + (queue ? STRIP.queue : 0);
  const canvas = element("canvas");
  const height = approaches.reduce((sum, approach) => sum + heightOf(approach), STRIP.phases);
  canvas.style.height = `${height + plots.length * STRIP.value + 2}px`;
  const perSecond = () => (canvas.clientWidth - STRIP.left) / (PAST_S + FUTURE_S);
  canvas.addEventListener("click", ({ offsetX }) => {
    seek(Math.round(state.time - PAST_S + (offsetX - STRIP.left) / perSecond()));
  });
  const longest = longestQueue(signal.id);
  panelUpdates.push(() => {
    const strip = new TimeStrip(freshPen(canvas), side, perSecond());
    strip.phases(signal);
    for (const approach of approaches) strip.approach(signal, approach, longest);
    for (const series of plots) strip.series(series);
    strip.pen.fillStyle = ink.text;
    strip.pen.fillRect(strip.left(state.time) - 0.5, 12, 1, canvas.clientHeight);
  });
  return canvas;
}

/** The longest queue at a signal in any side, so that all are drawn to one scale. */
function longestQueue(id) {
  const queues = state.data.sides.flatMap((side) => side.signals.get(id)?.queues ?? []);
  return Math.max(1, ...queues.map(({ vehicles }) => vehicles.reduce((a, b) => Math.max(a, b))));
}

/** Draws rows on a common time axis, from the top down. */
class TimeStrip {
  constructor(pen, side, perSecond) {
    Object.assign(this, { pen, side, perSecond, top: 0, right: pen.canvas.clientWidth });
  }

  left(time) {
    return STRIP.left + (time - state.time + PAST_S) * this.perSecond;
  }

  /** For each visible span between these times: its index, its left edge and its width. */
  *spans(times) {
    const end = Math.min(state.time + FUTURE_S, this.side.times.at(-1));
    for (let i = Math.max(latest(times, state.time - PAST_S), 0); times[i] < end; i++) {
      const left = Math.round(Math.max(this.left(times[i]), STRIP.left));
      const width = Math.round(this.left(Math.min(times[i + 1] ?? end, end))) - left;
      if (width > 0) yield [i, left, width];
    }
  }

  phases(signal) {
    const { pen } = this;
    write(pen, `−${PAST_S} s`, STRIP.left, 6, ink.muted, { size: 10 });
    write(pen, "now", this.left(state.time), 6, ink.muted, { size: 10, align: "center" });
    write(pen, `+${FUTURE_S} s`, this.right, 6, ink.muted, { size: 10, align: "right" });
    write(pen, "Ph.", 0, 24, ink.muted);
    for (const [i, left, width] of this.spans(signal.phases.times)) {
      const phase = signal.phases.shown[i];
      pen.fillStyle = phase === null ? ink.line : ink[`side-${this.side.number}`];
      pen.fillRect(left, 15, width, 17);
      if (phase !== null && width > 8) {
        write(pen, phase, left + width / 2, 24, ink.ground, { align: "center", weight: 700 });
      }
    }
    pen.fillStyle = ink.yellow; // Under the phases: while a request is not shown.
    for (const [i, left, width] of this.spans(signal.decisions.times)) {
      if (!["", "changing"].includes(signal.decisions.rows[i][2])) pen.fillRect(left, 34, width, 3);
    }
    this.top = STRIP.phases;
  }

  approach(signal, { name, rows, queue }, longest) {
    const { pen, side } = this;
    const now = queue?.[Math.max(latest(side.times, state.time), 0)];
    this.label(name, queue ? `${now} queued` : "");
    if (queue) {
      this.top += STRIP.queue;
      pen.fillStyle = `${ink.standing}aa`;
      for (const [i, left, width] of this.spans(side.times)) {
        pen.fillRect(left, this.top - 1, width, (-queue[i] / longest) * (STRIP.queue - 1));
      }
    }
    for (const { head, turns } of rows) {
      write(pen, turns.map((turn) => ARROWS[turn]).join(""), 0, this.top + 4, ink.muted, {
        size: 9,
      });
      for (const [i, left, width] of this.spans(signal.times)) {
        const colour = lightInk(signal.states[signal.shown[i]][head]);
        pen.fillStyle = colour === ink.red ? `${colour}55` : colour;
        pen.fillRect(left, this.top, width, STRIP.light - 2);
      }
      this.top += STRIP.light;
    }
  }

  series(series) {
    const spans = [...this.spans(series.times)];
    const numbers = spans.map(([i]) => Number(series.values[i]));
    const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
    this.label(seriesName(series), spans.length ? `${low} to ${high}` : "");
    const height = STRIP.value - STRIP.label;
    this.top += height;
    this.pen.beginPath();
    spans.forEach(([, left, width], i) => {
      const top = this.top - 1 - ((numbers[i] - low) / (high - low || 1)) * (height - 2);
      this.pen.lineTo(left, top);
      this.pen.lineTo(left + width, top);
    });
    strokeWith(this.pen, ink.fast, 1.25);
  }

  label(name, value) {
    write(
      this.pen,
      name.length > 40 ? `${name.slice(0, 39)}…` : name,
      STRIP.left,
      this.top + 14,
      ink.text,
    );
    write(this.pen, value, this.right, this.top + 14, ink.muted, { align: "right" });
    this.top += STRIP.label;
  }
}

function decisions({ decisions: { times, rows } }) {
  if (!times.length) return [];
  const recent = () => {
    const last = latest(times, state.time);
    return [last, last - 1, last - 2, last - 3].filter((i) => i >= 0);
  };
  const list = live("ul", recent, (indices) =>
    indices.map((i) => {
      const [requested, shown, reason] = rows[i];
      const why = REASONS.get(reason) ?? reason;
      const answer = reason ? `${shown === "" ? "waits" : `gets ${shown}`}: ${why}` : "gets it";
      return element("li", `${clock(times[i])} asks for phase ${requested}, ${answer}`);
    }),
  );
  list.className = "decisions";
  return [element("h4", "Decisions"), list];
}

const seriesName = ({ signal, name }) => (signal ? name : `${name} (network)`);

function values(side, logged) {
  if (!logged.length) return [];
  const read = () =>
    logged.map((s) => [seriesName(s), s.values[latest(s.times, state.time)] ?? "–"]);
  const cut =
    side.logged_until === null
      ? ""
      : `There are too many, so they stop at ${clock(side.logged_until)}.`;
  return [element("h4", "Logged values"), live("dl", read, pairs), element("p", cut)];
}
