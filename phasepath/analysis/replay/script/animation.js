// Saving the current view as a short animation for slides.
"use strict";

const FRAME_MS = 80;
const CAPTION_PX = 30;

/** Download a GIF of what playing would show next. */
async function saveAnimation(seconds = 8, width = 960) {
  play(false);
  document.body.inert = true;
  const link = element("a");
  link.download = `${byId("title").textContent}-${Math.round(state.time)}.gif`;
  try {
    link.href = URL.createObjectURL(await drawAnimation(seconds, width));
  } finally {
    document.body.inert = false;
    say("");
  }
  link.click();
}

async function drawAnimation(seconds, width) {
  const start = state.time;
  const film = new Film(width);
  const count = Math.round((1000 * seconds) / FRAME_MS);
  let gif = null;
  for (let frame = 0; frame < count; frame++) {
    const time = start + (frame * FRAME_MS * state.speed) / 1000;
    if (time > state.data.times.at(-1)) break;
    const image = film.draw(time);
    gif ??= new GifWriter(image, FRAME_MS);
    gif.add(image);
    say(`Drawing the animation: ${Math.round((100 * frame) / count)}%`);
    await new Promise((resume) => setTimeout(resume));
  }
  return gif.finish();
}

/** Draws all sides onto one picture of 16:9, arranged as on the page. */
class Film {
  constructor(width) {
    const height = Math.round((width * 9) / 16);
    this.columns = shownColumns();
    const rows = Math.ceil(state.panes.length / this.columns);
    this.width = Math.floor(width / this.columns);
    this.height = Math.max(Math.floor((height - CAPTION_PX) / rows) - CAPTION_PX, 1);
    const sameSpan = (state.scale * Math.min(this.width, this.height)) / shorterSide();
    this.scale = state.isFitted ? fittingScale(this.width, this.height + LEGEND_PX) : sameSpan;
    this.pen = blankPen(width, height);
    this.backdrops = state.panes.map(() => ({ pen: blankPen(this.width, this.height), view: "" }));
    this.legend = legendEntries();
  }

  draw(time) {
    const { pen } = this;
    const { width, height } = pen.canvas;
    pen.fillStyle = ink.bar;
    pen.fillRect(0, 0, width, height);
    const traffic = state.data.sides.map((side) => trafficAt(side, time));
    follow(traffic);
    state.data.sides.forEach((side, number) => {
      const [column, row] = [number % this.columns, Math.floor(number / this.columns)];
      pen.save();
      pen.translate(column * this.width, row * (this.height + CAPTION_PX));
      pen.beginPath();
      pen.rect(0, 0, this.width - (column + 1 < this.columns ? 2 : 0), this.height + CAPTION_PX);
      pen.clip();
      this.drawSide(side, time, traffic[number]);
      pen.restore();
    });
    this.drawFoot(time, width, height - CAPTION_PX / 2);
    return pen.getImageData(0, 0, width, height);
  }

  drawSide(side, time, traffic) {
    const { pen } = this;
    const { mean_delay_s, standing } = totalsAt(side, time);
    write(pen, side.label, 10, 16, ink[`side-${side.number}`], { size: 15, weight: 700 });
    const left = 24 + pen.measureText(side.label).width;
    write(pen, `${mean_delay_s} s mean delay · ${standing} queued`, left, 16, ink.text, {
      size: 13,
    });
    pen.translate(0, CAPTION_PX);
    pen.beginPath();
    pen.rect(0, 0, this.width, this.height);
    pen.clip();
    const [camera, backdrop] = [
      new Camera(this.width, this.height, this.scale),
      this.backdrops[side.number],
    ];
    if (backdrop.view !== JSON.stringify(camera)) drawStreets(backdrop.pen, side.map, camera);
    backdrop.view = JSON.stringify(camera);
    pen.drawImage(backdrop.pen.canvas, 0, 0);
    drawTraffic(pen, side, camera, time, traffic);
  }

  drawFoot(time, width, top) {
    const { pen } = this;
    let left = 10;
    for (const [colour, meaning] of this.legend) {
      pen.fillStyle = ink[colour];
      pen.fillRect(left, top - 4, 12, 7);
      write(pen, meaning, left + 17, top, ink.muted);
      left += 31 + pen.measureText(meaning).width;
    }
    write(pen, `${clock(time)} · ${state.speed}×`, width - 10, top, ink.text, {
      size: 13,
      align: "right",
    });
  }
}

function blankPen(width, height) {
  const canvas = Object.assign(element("canvas"), { width, height });
  return canvas.getContext("2d", { willReadFrequently: true });
}
