// Small helpers for the document. Text from the receiver only ever becomes textContent.

/** @type {(id: string) => HTMLElement} */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(id: string) => HTMLCanvasElement} */
export const canvas = (id) => /** @type {HTMLCanvasElement} */ (element(id));

/** @type {(id: string) => HTMLInputElement} */
export const input = (id) => /** @type {HTMLInputElement} */ (element(id));

/** Leaves equal text alone, so that it can be selected and a screen reader does not repeat it.
 * @type {(target: Element, text: string) => void} */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** @type {(id: string, text: string) => void} */
export const show = (id, text) => setText(element(id), text);

/** @type {(device: {id: number, name: string}) => string} */
export const label = ({ id, name }) => (name ? `${id} ${name}` : String(id));

/** The device whose details are shown, or null for the strongest. @type {() => number | null} */
export const chosenDevice = () => (input("device").value === "" ? null : Number(input("device").value));

/** @type {(id: number) => void} */
export function chooseDevice(id) {
  input("device").value = String(id);
  input("device").dispatchEvent(new Event("input"));
}

/** Writes a span for each text of each row. It reuses the elements, which so keep the focus. A row with an id can be chosen.
 * @type {(list: HTMLElement, rows: {texts: string[], id?: number, kind?: string, share?: number}[]) => void} */
export function fillList(list, rows) {
  const hadFocus = list.contains(document.activeElement);
  while (list.children.length > rows.length) list.lastElementChild?.remove();
  rows.forEach(({ texts, id, kind = "", share = 0 }, i) => {
    const row = /** @type {HTMLElement} */ (list.children[i] ?? list.appendChild(document.createElement("li")));
    row.className = kind;
    row.style.setProperty("--share", String(share));
    texts.forEach((text, j) => setText(row.children[j] ?? row.appendChild(document.createElement("span")), text));
    if (id === undefined) return;
    row.dataset.id = String(id);
    row.tabIndex = i === 0 ? 0 : -1;
  });
  if (hadFocus && !list.contains(document.activeElement)) /** @type {HTMLElement | null} */ (list.lastElementChild)?.focus();
}

/** An age goes on growing after the answer that gave it, in a pause and without the receiver too.
 * @type {(past: {ageMs: number}, received: number) => string} */
export function ago({ ageMs }, received) {
  const ms = ageMs + Date.now() - received;
  return ms < 2000 ? "just now" : `${duration(ms).replace(/\.\d/, "")} ago`;
}

/** @type {(ms: number) => string} */
export function duration(ms) {
  const seconds = ms / 1000;
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  if (seconds < 7200) return `${(seconds / 60).toFixed(0)} min`;
  return `${(seconds / 3600).toFixed(0)} h`;
}
