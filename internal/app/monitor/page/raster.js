// The raster of frames and devices, with its zoom.
import { color, prepare, xAxis, yAxis } from "./axes.js";
import { divide, paintCells } from "./cells.js";
import { canvas, chooseDevice, duration, element, show } from "./dom.js";
import { History, KEPT_FRAMES } from "./history.js";

/** @import {Area} from "./axes.js" */
/** @typedef {{frame: number, device: number}} Point */

const USUAL_FRAMES = 360; // about two pixels for each, so that single frames show at any frame rate
const LEAST_FRAMES = 10;
const ZOOM_STEP = 2;
const WHEEL_PIXELS = 150; // scrolling this far zooms by one step
const DRAG_PIXELS = 5; // a shorter drag is a click
const HINT = "Drag to zoom, click to choose a device";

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
  follow(history) {
    this.history = history;
    this.end = null;
    this.draw();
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
    if (factor > 1) this.widenDevices(factor);
    if (this.end === null) this.draw();
    else this.moveTo(middle + this.frames / 2);
  }

  /** @type {(factor: number) => void} */
  widenDevices(factor) {
    const count = Math.min(Math.ceil(this.devices.count * factor), this.allDevices);
    const first = this.devices.first - Math.floor((count - this.devices.count) / 2);
    this.devices = { first: Math.min(Math.max(first, 0), this.allDevices - count), count };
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
    element("zoom-reset").onclick = () => this.reset();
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

  /** @type {(event: PointerEvent) => void} */
  startDrag(event) {
    if (event.button !== 0 || !this.area) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.drag = { from: this.locate(event), to: this.locate(event), start: event };
  }

  /** @type {(event: PointerEvent) => boolean} */
  hasDragged(event) {
    const start = this.drag?.start ?? event;
    return Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) >= DRAG_PIXELS;
  }

  /** @type {(event: PointerEvent) => void} */
  point(event) {
    if (!this.area) return;
    const point = this.locate(event);
    show("pointed", `frame ${point.frame}, device ${point.device}`);
    if (!this.drag || !this.hasDragged(event)) return;
    this.pause();
    this.drag.to = point;
    this.draw();
  }

  /** @type {(event: PointerEvent) => void} */
  endDrag(event) {
    if (!this.drag) return;
    const { from } = this.drag;
    const isClick = !this.hasDragged(event);
    this.drag = null;
    if (isClick) chooseDevice(from.device);
    else this.zoomTo(from, this.locate(event));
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
    if (frames.step > 1) parts.push(`${frames.step} frames in a column`);
    if (devices.step > 1) parts.push(`${devices.step} devices in a row`);
    // A hidden tab polls too seldom to get every frame, and its blank stretches must not pass for silence.
    const spanned = last.frame + last.frames - entries[0].frame;
    const unseen = spanned - entries.reduce((sum, entry) => sum + entry.frames, 0);
    if (unseen > 0) parts.push(`${unseen} never reached this page`);
    show("window", parts.join(" · "));
  }
}
