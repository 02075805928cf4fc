// Choosing a device with a pointer, a finger or the keyboard.
import { chooseDevice } from "./dom.js";

const DRAG_PIXELS = 5; // a shorter drag is a click

/** @type {(start: PointerEvent, end: PointerEvent) => boolean} */
export const isDrag = (start, end) => Math.hypot(end.clientX - start.clientX, end.clientY - start.clientY) >= DRAG_PIXELS;

/** Chooses the device that was under the pointer when it went down, since the page moves on. A swipe chooses nothing.
 * @type {(target: HTMLElement, deviceAt: (event: PointerEvent) => number | null) => void} */
export function chooseOnTap(target, deviceAt) {
  /** @type {{start: PointerEvent, device: number | null} | null} */
  let press = null;
  target.addEventListener("pointerdown", (start) => (press = start.button === 0 ? { start, device: deviceAt(start) } : null));
  target.addEventListener("pointercancel", () => (press = null));
  target.addEventListener("pointerup", (end) => {
    if (press && press.device !== null && !isDrag(press.start, end)) chooseDevice(press.device);
    press = null;
  });
}

/** @type {(event: Event) => HTMLElement | null} */
const rowOf = (event) => /** @type {HTMLElement} */ (event.target).closest("[data-id]");

/** @type {Record<string, number>} */
const STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };

/** Lets the rows of a list be chosen, by a tap or by Enter. Other keys move the focus by some rows.
 * @type {(list: HTMLElement, move?: (row: HTMLElement, step: number) => void) => void} */
export function makeChoosable(list, move = focusSibling) {
  chooseOnTap(list, (event) => (rowOf(event) ? Number(rowOf(event)?.dataset.id) : null));
  list.addEventListener("keydown", (event) => {
    const row = rowOf(event);
    if (!row || event.shiftKey) return;
    if (event.key === "Enter") chooseDevice(Number(row.dataset.id));
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    move(row, STEPS[event.key]);
  });
}

/** @type {(row: HTMLElement, step: number) => void} */
function focusSibling(row, step) {
  const rows = /** @type {HTMLElement[]} */ ([...(row.parentElement?.children ?? [])]);
  rows[Math.min(Math.max(rows.indexOf(row) + step, 0), rows.length - 1)].focus();
}
