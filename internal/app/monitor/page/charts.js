// Draws the three canvases.

/** @typedef {{number: number, cells: string, notOk: boolean}} Column */
/** @typedef {{levelDb: number, noiseDb: number, fault: string}} Antenna */
/** @typedef {{pen: CanvasRenderingContext2D, left: number, top: number, width: number, height: number}} Area */

const COLUMNS = 400;
const SECONDS = 20;
const FULL_SHARE = 200;
const MISS = 254;
const GHOST = 255;
const FLOOR_DB = -300;
const MARGIN = { left: 58, right: 8, top: 8, bottom: 34 };

/** @type {(name: string) => string} */
const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Clears a canvas at its displayed size. @type {(canvas: HTMLCanvasElement) => Area} */
function prepare(canvas) {
  const { clientWidth, clientHeight } = canvas;
  const [width, height] = [Math.round(clientWidth * devicePixelRatio), Math.round(clientHeight * devicePixelRatio)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, clientWidth, clientHeight);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, ...MARGIN, width: clientWidth - MARGIN.left - MARGIN.right, height: clientHeight - MARGIN.top - MARGIN.bottom };
}

/** Round whole values within a range. @type {(low: number, high: number, most: number) => number[]} */
function ticks(low, high, most) {
  const decade = 10 ** Math.max(Math.floor(Math.log10((high - low) / most)), 0);
  const step = decade * ([1, 2, 5].find((digit) => (high - low) / (decade * digit) <= most) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step + 0);
}

/** Draws a y axis and returns its scale. @type {(area: Area, low: number, high: number, label: string, values?: number[]) => (y: number) => number} */
function yAxis({ pen, left, top, width, height }, low, high, label, values = ticks(low, high, height / 36)) {
  const scale = (/** @type {number} */ y) => top + height * (1 - (Math.max(y, low) - low) / (high - low));
  pen.textAlign = "right";
  for (const value of values) {
    pen.fillStyle = color("line");
    pen.fillRect(left, Math.round(scale(value)), width, 1);
    pen.fillStyle = color("dim");
    pen.fillText(String(value), left - 6, scale(value));
  }
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.textAlign = "center";
  pen.fillText(label, -top - height / 2, 8);
  pen.restore();
  return scale;
}

/** Draws an x axis and returns its scale. @type {(area: Area, low: number, high: number, label: string) => (x: number) => number} */
function xAxis({ pen, left, top, width, height }, low, high, label) {
  const scale = (/** @type {number} */ x) => left + (width * (x - low)) / (high - low);
  pen.fillStyle = color("dim");
  pen.textAlign = "center";
  for (const value of ticks(low, high, width / 50)) pen.fillText(String(value), scale(value), top + height + 11);
  pen.fillText(label, left + width / 2, top + height + 26);
  return scale;
}

/** Keeps the last columns as an image with a pixel for each cell. */
export class Raster {
  /** @param {number} devices */
  constructor(devices) {
    this.devices = devices;
    this.image = new OffscreenCanvas(COLUMNS, Math.min(devices, 300));
    this.last = -1;
  }

  /** @type {(columns: Column[], last: number) => void} */
  add(columns, last) {
    const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (this.image.getContext("2d"));
    const rows = this.image.height;
    pen.globalCompositeOperation = "copy";
    pen.drawImage(this.image, -Math.min(last - this.last, COLUMNS), 0);
    this.last = last;
    for (const column of columns) {
      const pixels = new ImageData(1, rows);
      const cells = atob(column.cells);
      for (let row = 0; row < rows; row++) {
        const cell = cells.charCodeAt(row);
        let rgba = column.notOk ? [89, 99, 110, 200] : [0, 0, 0, 0];
        if (cell === MISS) rgba = [240, 180, 41, 255];
        else if (cell === GHOST) rgba = [255, 107, 138, 255];
        else if (cell > 0) rgba = [86, 180, 233, 30 + 225 * Math.sqrt(cell / FULL_SHARE)]; // the root spreads the small shares of a fast feed
        pixels.data.set(rgba, 4 * (rows - 1 - row));
      }
      pen.putImageData(pixels, COLUMNS - 1 - (last - column.number), 0);
    }
  }

  /** @type {(canvas: HTMLCanvasElement) => void} */
  draw(canvas) {
    const area = prepare(canvas);
    yAxis(area, 0, this.devices, "device id");
    xAxis(area, -SECONDS, 0, "seconds");
    area.pen.imageSmoothingEnabled = false;
    area.pen.drawImage(this.image, area.left, area.top, area.width, area.height);
  }
}

/** @type {(canvas: HTMLCanvasElement, antennas: Antenna[]) => void} */
export function drawAntennas(canvas, antennas) {
  const area = prepare(canvas);
  const levels = antennas.flatMap((a) => [a.levelDb, a.noiseDb]).filter((level) => level > FLOOR_DB);
  const low = 10 * Math.floor(Math.min(...levels, levels.length ? Infinity : 0) / 10 - 0.2);
  const y = yAxis(area, low, 10 * Math.ceil(Math.max(...levels, low + 10) / 10), "dB");
  const x = xAxis(area, -0.5, antennas.length - 0.5, "antenna");
  const width = Math.min(Math.max((0.7 * area.width) / antennas.length, 1), 40);
  const [active, noise, fault] = [color("active"), color("text"), color("miss")];
  antennas.forEach((antenna, m) => {
    const top = antenna.fault ? area.top : y(antenna.levelDb);
    area.pen.fillStyle = antenna.fault ? fault : active;
    area.pen.globalAlpha = antenna.fault ? 0.4 : 0.8;
    area.pen.fillRect(x(m) - width / 2, top, width, y(low) - top);
    area.pen.globalAlpha = 1;
    area.pen.fillStyle = noise;
    if (antenna.noiseDb > FLOOR_DB) area.pen.fillRect(x(m) - width / 2, y(antenna.noiseDb) - 1, width, 2);
  });
}

/** @type {(canvas: HTMLCanvasElement, gains: [number, number][]) => void} */
export function drawChannel(canvas, gains) {
  const area = prepare(canvas);
  const sizes = gains.map(([re, im]) => 20 * Math.log10(Math.hypot(re, im)));
  const high = 10 * Math.ceil(Math.max(...sizes) / 10);
  if (!Number.isFinite(high)) return;
  const upper = { ...area, height: area.height * 0.52 };
  const lower = { ...area, top: area.top + area.height * 0.64, height: area.height * 0.36 };
  const gain = yAxis(upper, high - 30, high, "gain, dB", [high - 30, high - 20, high - 10, high]);
  const phase = yAxis(lower, -180, 180, "phase, °", [-180, 0, 180]);
  const x = xAxis(area, -0.5, gains.length - 0.5, "antenna");
  const width = Math.min(Math.max((0.6 * area.width) / gains.length, 1), 20);
  area.pen.fillStyle = color("active");
  gains.forEach(([re, im], m) => {
    if (re === 0 && im === 0) return;
    area.pen.fillRect(x(m) - width / 2, gain(sizes[m]), width, gain(-Infinity) - gain(sizes[m]));
    area.pen.fillRect(x(m) - 1.5, phase((180 * Math.atan2(im, re)) / Math.PI) - 1.5, 3, 3);
  });
}
