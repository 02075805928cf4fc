// The frame of every chart: a cleared canvas and its axes.

/** @typedef {{pen: CanvasRenderingContext2D, left: number, top: number, width: number, height: number}} Area */
/** @typedef {{low: number, high: number, label: string, ticks?: number[]}} Axis */
/** @typedef {(value: number) => number} Scale */

const MARGIN = { left: 58, right: 8, top: 8, bottom: 34 };
const Y_TICK_PIXELS = 36;
const X_TICK_PIXELS = 70; // room for a frame number of eight digits

/** A colour of the style sheet. @type {(name: string) => string} */
export const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Clears a canvas at its displayed size, and returns the area inside the axes. @type {(canvas: HTMLCanvasElement) => Area} */
export function prepare(canvas) {
  const { clientWidth, clientHeight } = canvas;
  const width = Math.round(clientWidth * devicePixelRatio);
  const height = Math.round(clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, clientWidth, clientHeight);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return {
    pen,
    left: MARGIN.left,
    top: MARGIN.top,
    width: Math.max(clientWidth - MARGIN.left - MARGIN.right, 1),
    height: Math.max(clientHeight - MARGIN.top - MARGIN.bottom, 1),
  };
}

/** Round whole values within an axis. @type {(axis: Axis, most: number) => number[]} */
function roundTicks({ low, high }, most) {
  const decade = 10 ** Math.max(Math.floor(Math.log10((high - low) / most)), 0);
  const digit = [1, 2, 5].find((candidate) => (high - low) / (decade * candidate) <= most) ?? 10;
  const step = decade * digit;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** Draws a y axis with its grid. @type {(area: Area, axis: Axis) => Scale} */
export function yAxis({ pen, left, top, width, height }, axis) {
  const { low, high } = axis;
  /** @type {Scale} */
  const scale = (y) => top + height * (1 - (Math.max(y, low) - low) / (high - low));
  pen.textAlign = "right";
  for (const value of axis.ticks ?? roundTicks(axis, height / Y_TICK_PIXELS)) {
    pen.fillStyle = color("line");
    pen.fillRect(left, Math.round(scale(value)), width, 1);
    pen.fillStyle = color("dim");
    pen.fillText(String(value), left - 6, scale(value));
  }
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.textAlign = "center";
  pen.fillText(axis.label, -top - height / 2, left - MARGIN.left + 8);
  pen.restore();
  return scale;
}

/** @type {(area: Area, axis: Axis) => Scale} */
export function xAxis({ pen, left, top, width, height }, axis) {
  const { low, high } = axis;
  /** @type {Scale} */
  const scale = (x) => left + (width * (x - low)) / (high - low);
  pen.fillStyle = color("dim");
  pen.textAlign = "center";
  for (const value of axis.ticks ?? roundTicks(axis, width / X_TICK_PIXELS)) {
    const text = String(value);
    const fits = scale(value) + pen.measureText(text).width / 2 <= left + width + MARGIN.right;
    if (fits) pen.fillText(text, scale(value), top + height + 11);
  }
  pen.fillText(axis.label, left + width / 2, top + height + 26);
  return scale;
}
