// The raster of frames and devices, with its zoom.
import { color, prepare, xAxis, yAxis } from "./axes.js";
import { divide, paintCells } from "./cells.js";
import { chooseOnTap, isDrag } from "./choosing.js";
import { canvas, chosenDevice, duration, element, show } from "./dom.js";
import { History, KEPT_FRAMES, MARK_KINDS } from "./history.js";

/** @import {Area} from "./axes.js" */
/** @typedef {{frame: number, device: number}} Point */

const USUAL_FRAMES = 360; // about two pixels for each, so that single frames show at any frame rate
const LEAST_FRAMES = 10;
const ZOOM_STEP = 2;
const WHEEL_PIXELS = 150; // scrolling this far zooms by one step
const REACH_PIXELS = 12; // a click this near to a mark means that mark
const HINT = "Click a mark to choose its device";

/** How far a position is from a cell, along one axis. @type {(position: number, cell: number, size: number) => number} */
const gapTo = (position, cell, size) => Math.max(cell * size - position, position - (cell + 1) * size, 0);

export class Raster {
  /** @param {() => void} pause Stops the history, which looking back needs. */
  constructor(pause) {
    this.pause = pause;
    this.canvas = canvas("raster");
    this.image = new OffscreenCanvas(1, 1);
    /** @type {Area | null} */
    this.area = null;
    /** @type {{from: Point, to: Point, start: PointerEvent} | null} */
    this.drag = null;

    this.history = new History();
    this.allDevices = 1;
    /** The frame after the last that is shown, or null to follow the newest. @type {number | null} */
    this.end = null;
    this.frames = USUAL_FRAMES;
    this.devices = { first: 0, count: 1 };
    /** What the last drawing covers, in whole cells. */
    this.shown = { frames: divide(0, 1, 1), devices: divide(0, 1, 1) };
    this.listen();
  }

  /** @type {(devices: number) => void} */
  startRun(devices) {
    this.allDevices = devices;
    this.reset();
  }

  /** @type {(history: History) => void} */
  show(history) {
    this.history = history;
    this.draw();
  }

  /** @returns {void} */
  followNewest() {
    this.end = null;
  }

  /** @returns {void} */
  reset() {
    this.end = null;
    this.frames = USUAL_FRAMES;
    this.devices = { first: 0, count: this.allDevices };
    this.draw();
  }

  /** @returns {number} */
  shownEnd() {
    return Math.max(this.end ?? this.history.end, this.frames);
  }

  /** Moves the view, as far as the history reaches. @type {(end: number) => void} */
  moveTo(end) {
    const earliest = this.history.start + this.frames;
    this.end = Math.min(Math.max(Math.round(end), earliest), this.history.end);
    this.draw();
  }

  /** @type {(screens: number) => void} */
  pan(screens) {
    this.pause();
    this.moveTo(this.shownEnd() + screens * this.frames);
  }

  /** Zooms time about the middle, or about the newest frame while the view follows it. @type {(factor: number) => void} */
  zoom(factor) {
    const middle = this.shownEnd() - this.frames / 2;
    const round = factor > 1 ? Math.ceil : Math.floor;
    this.frames = Math.min(Math.max(round(this.frames * factor), LEAST_FRAMES), KEPT_FRAMES);
    if (this.end === null) this.draw();
    else this.moveTo(middle + this.frames / 2);
  }

  /** Zooms about the chosen device if it is in view, or else the middle. @type {(factor: number) => void} */
  zoomDevices(factor) {
    const { first, count } = this.devices;
    const chosen = chosenDevice() ?? -1;
    const middle = chosen >= first && chosen < first + count ? chosen + 0.5 : first + count / 2;
    const zoomed = Math.min(Math.ceil(count * factor), this.allDevices);
    this.showDevices(middle - zoomed / 2, zoomed);
  }

  /** @type {(screens: number) => void} */
  panDevices(screens) {
    const { first, count } = this.devices;
    this.showDevices(first + Math.sign(screens) * Math.ceil(Math.abs(screens) * count), count);
  }

  /** @type {(first: number, count: number) => void} */
  showDevices(first, count) {
    this.devices = { first: Math.min(Math.max(Math.round(first), 0), this.allDevices - count), count };
    this.draw();
  }

  /** @type {(from: Point, to: Point) => void} */
  zoomTo(from, to) {
    this.devices = { first: Math.min(from.device, to.device), count: Math.abs(from.device - to.device) + 1 };
    this.frames = Math.max(Math.abs(from.frame - to.frame) + 1, LEAST_FRAMES);
    this.moveTo(Math.max(from.frame, to.frame) + 1);
  }

  /** @returns {void} */
  listen() {
    element("earlier").onclick = () => this.pan(-0.5);
    element("later").onclick = () => this.pan(0.5);
    element("zoom-in").onclick = () => this.zoom(1 / ZOOM_STEP);
    element("zoom-out").onclick = () => this.zoom(ZOOM_STEP);
    element("lower").onclick = () => this.panDevices(-0.5);
    element("higher").onclick = () => this.panDevices(0.5);
    element("fewer").onclick = () => this.zoomDevices(1 / ZOOM_STEP);
    element("more").onclick = () => this.zoomDevices(ZOOM_STEP);
    element("zoom-reset").onclick = () => this.reset();
    chooseOnTap(this.canvas, (event) => this.markNear(event)?.device ?? null);
    this.canvas.onpointerdown = (event) => this.startDrag(event);
    this.canvas.onpointermove = (event) => this.point(event);
    this.canvas.onpointerup = (event) => this.endDrag(event);
    this.canvas.onpointercancel = () => (this.drag = null);
    this.canvas.onpointerleave = () => show("pointed", HINT);
    this.canvas.onwheel = (event) => {
      if (!event.ctrlKey) return; // the plain wheel scrolls the page; a pinch comes with Ctrl too
      event.preventDefault();
      this.zoom(ZOOM_STEP ** (event.deltaY / WHEEL_PIXELS));
    };
    show("pointed", HINT);
  }

  /** @type {(event: PointerEvent) => Point} */
  locate(event) {
    const { left, top, width, height } = /** @type {Area} */ (this.area);
    const box = this.canvas.getBoundingClientRect();
    /** @type {(division: import("./cells.js").Division, share: number) => number} */
    const within = ({ first, step, cells }, share) => {
      const count = step * cells;
      return first + Math.min(Math.max(Math.floor(share * count), 0), count - 1);
    };
    const frame = within(this.shown.frames, (event.clientX - box.left - left) / width);
    const device = within(this.shown.devices, 1 - (event.clientY - box.top - top) / height);
    return { frame, device: Math.min(device, this.allDevices - 1) };
  }

  /** The nearest mark that is drawn, since a pixel may hold many devices. @type {(event: PointerEvent) => Point | null} */
  markNear(event) {
    if (!this.area) return null;
    const { left, top, width, height } = this.area;
    const { frames, devices } = this.shown;
    const box = this.canvas.getBoundingClientRect();
    const x = event.clientX - box.left - left;
    const y = height - (event.clientY - box.top - top);
    const cell = { width: width / frames.cells, height: height / devices.cells };
    const firstColumn = Math.max(Math.floor((x - REACH_PIXELS) / cell.width), 0);
    const endColumn = Math.min(Math.ceil((x + REACH_PIXELS) / cell.width), frames.cells);
    let nearest = null;
    let least = REACH_PIXELS;
    for (const { frame, marks = [] } of this.history.between(frames.first + firstColumn * frames.step, frames.first + endColumn * frames.step)) {
      for (const mark of marks) {
        const device = Math.floor(mark / MARK_KINDS);
        const row = Math.floor((device - devices.first) / devices.step);
        const column = Math.floor((frame - frames.first) / frames.step);
        const distance = Math.hypot(gapTo(x, column, cell.width), gapTo(y, row, cell.height));
        if (row >= 0 && row < devices.cells && distance < least) [nearest, least] = [{ frame, device }, distance];
      }
    }
    return nearest;
  }

  /** A finger scrolls the page, and never drags. @type {(event: PointerEvent) => void} */
  startDrag(event) {
    if (event.button !== 0 || event.pointerType === "touch" || !this.area) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.drag = { from: this.locate(event), to: this.locate(event), start: event };
  }

  /** @type {(event: PointerEvent) => void} */
  point(event) {
    const mark = this.markNear(event);
    show("pointed", mark ? `frame ${mark.frame}, device ${mark.device}` : HINT);
    if (!this.drag || !isDrag(this.drag.start, event)) return;
    this.drag.to = this.locate(event);
    this.pan(0);
  }

  /** @type {(event: PointerEvent) => void} */
  endDrag(event) {
    if (!this.drag) return;
    const { from, start } = this.drag;
    this.drag = null;
    if (isDrag(start, event)) this.zoomTo(from, this.locate(event));
    else this.draw();
  }

  /** @returns {void} */
  draw() {
    const area = prepare(this.canvas);
    const frames = divide(this.shownEnd() - this.frames, this.frames, area.width);
    // Cells keep their frames as the view moves, or their brightness would flicker.
    frames.first = Math.ceil(frames.first / frames.step) * frames.step;
    const devices = divide(this.devices.first, this.devices.count, area.height);
    this.area = area;
    this.shown = { frames, devices };

    /** @type {(division: import("./cells.js").Division, label: string) => import("./axes.js").Axis} */
    const axis = ({ first, step, cells }, label) => ({ low: first - 0.5, high: first + step * cells - 0.5, label });
    const y = yAxis(area, axis(devices, "device id"));
    const x = xAxis(area, axis(frames, "frame"));
    const entries = this.history.between(frames.first, frames.first + frames.step * frames.cells);
    this.drawImage(area, paintCells(entries, frames, devices));
    if (this.drag) {
      const { from, to } = this.drag;
      area.pen.strokeStyle = color("text");
      area.pen.strokeRect(x(from.frame), y(from.device), x(to.frame) - x(from.frame), y(to.device) - y(from.device));
    }
    this.describe(entries);
  }

  /** @type {(area: Area, cells: ImageData) => void} */
  drawImage({ pen, left, top, width, height }, cells) {
    Object.assign(this.image, { width: cells.width, height: cells.height });
    this.image.getContext("2d")?.putImageData(cells, 0, 0);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.image, left, top, width, height);
  }

  /** @type {(entries: import("./types.js").HistoryEntry[]) => void} */
  describe(entries) {
    const last = entries.at(-1);
    if (!last) return show("window", "");
    const { frames, devices } = this.shown;
    const from = Math.max(entries[0].frame, frames.first);
    const to = Math.min(last.frame + last.frames, frames.first + frames.step * frames.cells) - 1;
    const parts = [`Frames ${from} to ${to}, over ${duration(last.ms - entries[0].ms)}`];
    const { first, count } = this.devices;
    if (count < this.allDevices) parts.push(`devices ${first} to ${first + count - 1}`);
    if (frames.step > 1) parts.push(`${frames.step} frames in a column`);
    if (devices.step > 1) parts.push(`${devices.step} devices in a row`);
    // A hidden tab polls too seldom to get every frame, and its blank stretches must not pass for silence.
    const spanned = last.frame + last.frames - entries[0].frame;
    const unseen = spanned - entries.reduce((sum, entry) => sum + entry.frames, 0);
    if (unseen > 0) parts.push(`${unseen} never reached this page`);
    show("window", parts.join(" · "));
  }
}
