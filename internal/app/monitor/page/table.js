// The sortable table of devices.
import { makeChoosable } from "./choosing.js";
import { ago, chosenDevice, element, input, setText, show } from "./dom.js";

/** @import {DeviceRow} from "./types.js" */
/**
 * @typedef {object} Column
 * @property {keyof DeviceRow} key
 * @property {string} title
 * @property {(value: number, received: number) => string} [format]
 * @property {string} [absent] What a device without a value shows.
 * @property {boolean} [isOptional] Shown only if some device has a value.
 * @property {boolean} [risesFirst] The first click sorts upwards.
 */

const ROW_PIXELS = 22; // as in the style sheet
const DRAWN_ROWS = 16; // only the rows in sight exist, so that 100,000 devices scroll as 300 do

/** @type {Column[]} */
const COLUMNS = [
  { key: "id", title: "Id", risesFirst: true },
  { key: "name", title: "Name", absent: "", isOptional: true, risesFirst: true },
  { key: "activity", title: "Activity", format: (share) => `${(100 * share).toFixed(1)} %` },
  { key: "detections", title: "Count" },
  { key: "decoded", title: "Decoded", format: (share) => `${Math.floor(100 * share + 1e-9)} %`, isOptional: true, risesFirst: true },
  { key: "snrDb", title: "SNR, dB", format: (db) => db.toFixed(1) },
  { key: "sinrDb", title: "SINR, dB", format: (db) => db.toFixed(1), isOptional: true },
  { key: "delay", title: "Delay, samples", format: (delay) => delay.toFixed(2), isOptional: true },
  { key: "cfoHz", title: "Offset, Hz", format: (hertz) => hertz.toFixed(1), isOptional: true },
  { key: "ageMs", title: "Last seen", format: (ageMs, received) => ago({ ageMs }, received), absent: "never", risesFirst: true },
];

const names = new Intl.Collator(undefined, { numeric: true });

/** @type {(column: Column, row: DeviceRow, received: number) => string} */
function cellText(column, row, received) {
  const value = row[column.key];
  if (value === undefined) return column.absent ?? "–";
  return typeof value === "number" && column.format ? column.format(value, received) : String(value);
}

/** Devices without a value come last either way. @type {(key: keyof DeviceRow, sign: number) => (a: DeviceRow, b: DeviceRow) => number} */
const byColumn = (key, sign) => (a, b) => {
  const x = a[key];
  const y = b[key];
  if (x === undefined || y === undefined) return Number(x === undefined) - Number(y === undefined);
  return sign * (typeof x === "number" && typeof y === "number" ? x - y : names.compare(String(x), String(y)));
};

export class DeviceTable {
  constructor() {
    const table = /** @type {HTMLTableElement} */ (element("devices"));
    this.table = table;
    this.head = table.rows[0];
    this.body = table.tBodies[0];
    this.box = element("table-box");
    /** Every device, by id. @type {DeviceRow[]} */
    this.rows = [];
    /** Those that pass the filter, sorted. @type {DeviceRow[]} */
    this.listed = [];
    /** @type {Column[]} */
    this.columns = [];
    /** @type {{key: keyof DeviceRow, rises: boolean}} */
    this.order = { key: "activity", rises: false };
    this.received = 0;
    /** The place in the list of the row that takes the focus. */
    this.cursor = 0;

    makeChoosable(this.body, (row, step) => this.moveCursor(Number(row.dataset.place) + step));
    this.body.addEventListener("focusin", ({ target }) => (this.cursor = Number(/** @type {HTMLElement} */ (target).dataset.place)));
    this.box.onscroll = () => this.drawRows();
    input("filter").oninput = () => this.listFromTop();
    this.update([], 0);
  }

  /** Takes the devices that were heard or have a name, and adds the others. @type {(known: DeviceRow[], devices: number) => void} */
  update(known, devices) {
    this.received = Date.now();
    this.rows = Array.from({ length: devices }, (_, id) => ({ id, detections: 0, activity: 0 }));
    for (const row of known) this.rows[row.id] = row;
    const columns = COLUMNS.filter((column) => !column.isOptional || known.some((row) => column.key in row));
    if (columns.map((column) => column.key).join() !== this.columns.map((column) => column.key).join()) {
      this.columns = columns;
      this.head.replaceChildren(...columns.map((column) => this.heading(column)));
      this.body.replaceChildren();
    }
    show("heard", `${known.filter((row) => row.detections > 0).length} of ${devices} heard`);
    // Rows keep their places under the keyboard's focus.
    if (this.body.querySelector(":focus-visible")) this.listed = this.listed.map((row) => this.rows[row.id]);
    else this.list();
  }

  /** @type {(id: number | null) => string | undefined} */
  nameOf(id) {
    return this.rows[id ?? -1]?.name;
  }

  /** @type {(place: number) => void} */
  moveCursor(place) {
    this.cursor = Math.min(Math.max(place, 0), this.listed.length - 1);
    const top = this.cursor * ROW_PIXELS;
    const lowest = top + ROW_PIXELS + this.head.offsetHeight - this.box.clientHeight;
    this.box.scrollTop = Math.min(Math.max(this.box.scrollTop, lowest), top);
    this.drawRows();
  }

  /** @returns {void} */
  listFromTop() {
    this.box.scrollTop = 0;
    this.cursor = 0;
    this.list();
  }

  /** @type {(column: Column) => HTMLElement} */
  heading({ key, title, risesFirst = false }) {
    const button = document.createElement("button");
    button.textContent = title;
    button.onclick = () => {
      this.order = { key, rises: this.order.key === key ? !this.order.rises : risesFirst };
      this.listFromTop();
    };
    const heading = document.createElement("th");
    heading.className = key;
    heading.append(button);
    return heading;
  }

  /** @returns {void} */
  list() {
    const wanted = input("filter").value.trim().toLowerCase();
    const { key, rises } = this.order;
    this.listed = this.rows.filter((row) => String(row.id).startsWith(wanted) || row.name?.toLowerCase().includes(wanted));
    const inOrder = byColumn(key, rises ? 1 : -1);
    this.listed.sort((a, b) => Number(String(b.id) === wanted) - Number(String(a.id) === wanted) || inOrder(a, b));
    show("no-match", wanted && this.listed.length === 0 ? `No device matches “${input("filter").value.trim()}”` : "");
    const direction = rises ? "ascending" : "descending";
    for (const heading of this.head.cells) heading.ariaSort = heading.className === key ? direction : null;
    this.drawRows();
  }

  /** @returns {void} */
  drawRows() {
    const lastStart = Math.max(this.listed.length - DRAWN_ROWS, 0);
    const first = Math.min(Math.floor(this.box.scrollTop / ROW_PIXELS), lastStart);
    const rows = this.listed.slice(first, first + DRAWN_ROWS);
    // Padding stands in for the rows out of sight.
    this.table.style.paddingTop = `${first * ROW_PIXELS}px`;
    this.table.style.paddingBottom = `${(lastStart - first) * ROW_PIXELS}px`;
    const hasFocus = this.body.contains(document.activeElement);
    this.cursor = Math.max(Math.min(this.cursor, first + rows.length - 1), first);
    while (this.body.rows.length > rows.length) this.body.deleteRow(-1);
    rows.forEach((row, i) => this.fill(this.body.rows[i] ?? this.body.insertRow(), row, first + i));
    if (hasFocus) this.body.rows[this.cursor - first]?.focus({ preventScroll: true });
  }

  /** @type {(line: HTMLTableRowElement, row: DeviceRow, place: number) => void} */
  fill(line, row, place) {
    Object.assign(line.dataset, { id: row.id, place });
    line.tabIndex = place === this.cursor ? 0 : -1;
    line.classList.toggle("chosen", row.id === chosenDevice());
    line.title = [row.name, row.lastFrame === undefined ? "" : `Last seen in frame ${row.lastFrame}`].filter(Boolean).join("\n");
    this.columns.forEach((column, i) => {
      const cell = line.cells[i] ?? line.insertCell();
      cell.className = column.key;
      setText(cell, cellText(column, row, this.received));
    });
  }
}
