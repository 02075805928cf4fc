// Draws the antennas' levels, and a device's channel and constellation.
import { color, prepare, xAxis, yAxis } from "./axes.js";

/** @import {Antenna, Complex} from "./types.js" */

const FLOOR_DB = -300; // what the receiver sends for no power
const GAIN_RANGE_DB = 30;
const SYMBOL_REACH = 1.6; // the corners of 16-QAM lie at ±0.95

/** @type {(count: number) => import("./axes.js").Axis} */
const antennaAxis = (count) => ({ low: -0.5, high: count - 0.5, label: "antenna" });

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(canvas: HTMLCanvasElement, antennas: Antenna[]) => void} */
export function drawAntennas(canvas, antennas) {
  const area = prepare(canvas);
  const { pen } = area;
  if (antennas.length === 0) return;
  const levels = antennas.flatMap((a) => [a.levelDb, a.noiseDb]).filter((level) => level > FLOOR_DB);
  const lowest = levels.length > 0 ? Math.min(...levels) : 0;
  const low = 10 * Math.floor((lowest - 2) / 10); // 2 dB leave the weakest bar some height
  const high = 10 * Math.ceil(Math.max(...levels, low + 10) / 10);
  const y = yAxis(area, { low, high, label: "dB" });
  const x = xAxis(area, antennaAxis(antennas.length));
  const width = clamp((0.7 * area.width) / antennas.length, 1, 40);
  const colors = { level: color("active"), noise: color("text"), fault: color("miss") };
  antennas.forEach((antenna, m) => {
    const left = x(m) - width / 2;
    pen.fillStyle = antenna.fault ? colors.fault : colors.level;
    pen.fillRect(left, y(antenna.levelDb), width, y(low) - y(antenna.levelDb));
    if (antenna.fault) pen.fillText("✕", x(m), y(antenna.levelDb) - 7);
    pen.fillStyle = colors.noise;
    if (antenna.noiseDb > FLOOR_DB) pen.fillRect(left, y(antenna.noiseDb) - 1, width, 2);
  });
}

/** @type {(canvas: HTMLCanvasElement, gains: Complex[]) => void} */
export function drawChannel(canvas, gains) {
  const area = prepare(canvas);
  const { pen } = area;
  const sizesDb = gains.map(([re, im]) => 20 * Math.log10(Math.hypot(re, im)));
  const high = 10 * Math.ceil(Math.max(...sizesDb) / 10);
  if (!Number.isFinite(high)) return;
  const low = high - GAIN_RANGE_DB;
  const upper = { ...area, height: area.height * 0.52 };
  const lower = { ...area, top: area.top + area.height * 0.64, height: area.height * 0.36 };
  const gain = yAxis(upper, { low, high, label: "gain, dB", ticks: [low, low + 10, low + 20, high] });
  const phase = yAxis(lower, { low: -180, high: 180, label: "phase, °", ticks: [-180, 0, 180] });
  const x = xAxis(area, antennaAxis(gains.length));
  const width = clamp((0.6 * area.width) / gains.length, 1, 20);
  pen.fillStyle = color("active");
  gains.forEach(([re, im], m) => {
    if (re === 0 && im === 0) return; // a faulty antenna has no phase
    const degrees = (180 * Math.atan2(im, re)) / Math.PI;
    pen.fillRect(x(m) - width / 2, gain(sizesDb[m]), width, gain(low) - gain(sizesDb[m]));
    pen.fillRect(x(m) - 1.5, phase(degrees) - 1.5, 3, 3);
  });
}

/** The last few symbols are fresh, and the others faint. Those beyond the chart are drawn on its edge.
 * @type {(canvas: HTMLCanvasElement, symbols: Complex[], fresh: number) => void} */
export function drawConstellation(canvas, symbols, fresh) {
  const whole = prepare(canvas);
  const side = Math.min(whole.width, whole.height);
  const area = { ...whole, left: whole.left + Math.max((whole.width - side - whole.left) / 2, 0), width: side, height: side };
  const { pen } = area;
  const axis = { low: -SYMBOL_REACH, high: SYMBOL_REACH, ticks: [-1, 0, 1] };
  const y = yAxis(area, { ...axis, label: "Q" });
  const x = xAxis(area, { ...axis, label: "I" });
  pen.fillStyle = color("line");
  for (const tick of axis.ticks) pen.fillRect(Math.round(x(tick)), area.top, 1, side);
  pen.fillStyle = color("active");
  for (const [i, symbol] of symbols.entries()) {
    pen.globalAlpha = i < symbols.length - fresh ? 0.3 : 1;
    const [re, im] = symbol.map((part) => clamp(part, axis.low, axis.high));
    pen.fillRect(x(re) - 1, y(im) - 1, 2, 2);
  }
  pen.globalAlpha = 1;
}
