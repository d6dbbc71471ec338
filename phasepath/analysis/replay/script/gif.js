// Writing an animated GIF (the GIF89a format), which browsers can show but cannot make.
"use strict";

const UNCHANGED = 255; // The colour index of a pixel that is as in the frame before.

class GifWriter {
  /** The palette has the theme's colours, and then the commonest ones of the first frame. */
  constructor(first, delayMs) {
    const counts = new Map();
    for (const pixel of new Uint32Array(first.data.buffer))
      counts.set(pixel, (counts.get(pixel) ?? 0) + 1);
    const themed = Object.values(ink).filter((value) => value.startsWith("#"));
    this.palette = themed.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
    for (const [pixel] of [...counts].sort((a, b) => b[1] - a[1])) {
      if (this.palette.length === UNCHANGED) break;
      if (this.nearest(pixel).distance > 250) this.palette.push(channels(pixel));
    }
    Object.assign(this, { delayMs, indices: new Map(), previous: null });
    this.size = [...word(first.width), ...word(first.height)];
    const table = new Uint8Array(3 * 256);
    table.set(this.palette.flat());
    const start = [...ascii("GIF89a"), ...this.size, 0xf7, 0, 0, ...table];
    const loop = [0x21, 0xff, 11, ...ascii("NETSCAPE2.0"), 3, 1, 0, 0, 0];
    const comment = [0x21, 0xfe, ...inBlocks(ascii("Drawn by phasepath"))];
    this.parts = [new Uint8Array([...start, ...loop, ...comment])];
  }

  nearest(pixel) {
    const [red, green, blue] = channels(pixel);
    const distances = this.palette.map(
      ([r, g, b]) => (r - red) ** 2 + (g - green) ** 2 + (b - blue) ** 2,
    );
    const distance = Math.min(...distances);
    return { index: distances.indexOf(distance), distance };
  }

  add(image) {
    const pixels = new Uint32Array(image.data.buffer);
    const frame = new Uint8Array(pixels.length).fill(UNCHANGED);
    for (let i = 0; i < pixels.length; i++) {
      if (pixels[i] === this.previous?.[i]) continue;
      if (!this.indices.has(pixels[i])) this.indices.set(pixels[i], this.nearest(pixels[i]).index);
      frame[i] = this.indices.get(pixels[i]);
    }
    this.previous = pixels;
    const timing = [0x21, 0xf9, 4, 0b101, ...word(this.delayMs / 10), UNCHANGED, 0];
    const place = [0x2c, 0, 0, 0, 0, ...this.size, 0, 8];
    this.parts.push(new Uint8Array([...timing, ...place]), new Uint8Array(inBlocks(lzw(frame))));
  }

  finish() {
    return new Blob([...this.parts, new Uint8Array([0x3b])], { type: "image/gif" });
  }
}

const channels = (pixel) => [pixel & 255, (pixel >> 8) & 255, (pixel >> 16) & 255];
const word = (number) => [number & 255, number >> 8];
const ascii = (text) => [...new TextEncoder().encode(text)];

/** Bytes in blocks of at most 255, each after its length, and an empty block at the end. */
function inBlocks(bytes) {
  const blocks = [];
  for (let at = 0; at < bytes.length; at += 255) {
    blocks.push(Math.min(255, bytes.length - at), ...bytes.slice(at, at + 255));
  }
  blocks.push(0);
  return blocks;
}

/** GIF's LZW compression of 8-bit indices, with codes of 9 to 12 bits. */
function lzw(indices) {
  const [CLEAR, END, FULL] = [256, 257, 4096];
  const bytes = [];
  const codes = new Uint16Array(FULL * 256); // By a known string's code and the next index.
  let [next, codeBits, pending, pendingBits] = [END + 1, 9, 0, 0];
  function emit(code) {
    pending |= code << pendingBits;
    for (pendingBits += codeBits; pendingBits >= 8; pendingBits -= 8) {
      bytes.push(pending & 255);
      pending >>= 8;
    }
    if (next === 1 << codeBits && next < FULL) codeBits++;
  }
  emit(CLEAR);
  let string = indices[0];
  for (let i = 1; i < indices.length; i++) {
    const key = string * 256 + indices[i];
    if (codes[key]) {
      string = codes[key];
      continue;
    }
    emit(string);
    string = indices[i];
    if (next < FULL) {
      codes[key] = next++;
    } else {
      emit(CLEAR);
      codes.fill(0);
      [next, codeBits] = [END + 1, 9];
    }
  }
  emit(string);
  emit(END);
  if (pendingBits) bytes.push(pending);
  return bytes;
}
