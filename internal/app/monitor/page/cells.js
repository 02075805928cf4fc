// Turns a stretch of the history into an image, with a pixel for each cell of frames and devices.
import { color } from "./axes.js";
import { MARK_KINDS } from "./history.js";

/** @import {HistoryEntry} from "./types.js" */
/** One axis of the image: `cells` cells of `step` frames or devices each, from `first` on.
 * @typedef {{first: number, step: number, cells: number}} Division */

const MARK_COLORS = ["active", "miss", "ghost"];
const FAINTEST = 0.18; // a single detection stays visible among thousands of frames
const GAP_OPACITY = 0.8;

/** Divides a range into no more cells than there are pixels, so that none is lost when the image is scaled.
 * @type {(first: number, count: number, pixels: number) => Division} */
export function divide(first, count, pixels) {
  const step = Math.ceil(count / Math.max(Math.floor(pixels), 1));
  const cells = Math.ceil(count / step);
  return { first, step, cells };
}

/** @type {(name: string) => number[]} */
const rgb = (name) => [1, 3, 5].map((at) => parseInt(color(name).slice(at, at + 2), 16));

/** Counts the marks of each kind in each cell, and notes the columns with frames that are not ok. */
class Tally {
  /** @param {Division} frames @param {Division} devices */
  constructor(frames, devices) {
    this.frames = frames;
    this.devices = devices;
    this.marks = new Uint32Array(frames.cells * devices.cells * MARK_KINDS);
    this.hasGap = new Uint8Array(frames.cells);
  }

  /** @type {(entry: HistoryEntry) => void} */
  add(entry) {
    const { frames, devices } = this;
    const column = Math.floor((entry.frame - frames.first) / frames.step);
    if (!entry.ok) {
      const last = Math.floor((entry.frame + entry.frames - 1 - frames.first) / frames.step);
      this.hasGap.fill(1, Math.max(column, 0), last + 1);
      return;
    }
    for (const mark of entry.marks ?? []) {
      const row = Math.floor((Math.floor(mark / MARK_KINDS) - devices.first) / devices.step);
      if (row >= 0 && row < devices.cells) this.marks[this.index(column, row) + (mark % MARK_KINDS)]++;
    }
  }

  /** @type {(column: number, row: number) => number} */
  index(column, row) {
    return (column * this.devices.cells + row) * MARK_KINDS;
  }

  /** @type {(column: number, row: number) => number} */
  count(column, row) {
    const at = this.index(column, row);
    return this.marks[at] + this.marks[at + 1] + this.marks[at + 2];
  }

  /** @returns {number} The most marks in any cell. */
  highest() {
    let highest = 1;
    for (let column = 0; column < this.frames.cells; column++) {
      for (let row = 0; row < this.devices.cells; row++) highest = Math.max(highest, this.count(column, row));
    }
    return highest;
  }
}

/** A cell is as bright as its share of the busiest cell's marks, and has the mean of its marks' colours.
 * @type {(entries: HistoryEntry[], frames: Division, devices: Division) => ImageData} */
export function paintCells(entries, frames, devices) {
  const tally = new Tally(frames, devices);
  for (const entry of entries) tally.add(entry);
  const highest = tally.highest();
  const colors = MARK_COLORS.map(rgb);
  const gap = [...rgb("gap"), 255 * GAP_OPACITY];
  const image = new ImageData(frames.cells, devices.cells);
  for (let column = 0; column < frames.cells; column++) {
    for (let row = 0; row < devices.cells; row++) {
      const pixel = 4 * ((devices.cells - 1 - row) * frames.cells + column);
      const count = tally.count(column, row);
      if (count === 0) {
        if (tally.hasGap[column]) image.data.set(gap, pixel);
        continue;
      }
      const at = tally.index(column, row);
      for (let channel = 0; channel < 3; channel++) {
        let sum = 0;
        for (let kind = 0; kind < MARK_KINDS; kind++) sum += tally.marks[at + kind] * colors[kind][channel];
        image.data[pixel + channel] = sum / count;
      }
      image.data[pixel + 3] = 255 * Math.max(count / highest, FAINTEST);
    }
  }
  return image;
}
