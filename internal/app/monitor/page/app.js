// Polls the receiver, and hands what comes to the parts of the page unless it is paused.
import { chosenDevice, element, input, show } from "./dom.js";
import { History } from "./history.js";
import { showChosen, showFrame, showMessages } from "./panels.js";
import { Raster } from "./raster.js";
import { showPaused, showRunning } from "./status.js";
import { DeviceTable } from "./table.js";
import { showTiles } from "./tiles.js";
import { showTroubles } from "./troubles.js";

/** @import {DeviceRow, State} from "./types.js" */

const POLL_MS = 100;
const RETRY_MS = 500;
const TIMEOUT_MS = 5000;
const TABLE_POLL_MS = 1000;
const TABLE_DEVICES_PER_SECOND = 10_000; // a longer table is fetched less often

// The receiver keeps every device as it was at a pause, under a number. pauses.go has the same two values.
const NO_PAUSE = 0;
const NEW_PAUSE = -1;
const UNKEPT_PAUSE = -2; // made while the receiver did not answer

const raster = new Raster(() => setPaused(true));
const table = new DeviceTable();

/** The history goes on during a pause, and the raster shows a copy. */
let history = new History();
/** The receiver's last answer. @type {State | null} */
let newest = null;
let isConnected = false;
/** The state that the tiles and panels show. @type {State | null} */
let shown = null;
/** The last answer that had the details of a device, and which device it was asked for. @type {{state: State, device: number | null} | null} */
let details = null;
let pause = NO_PAUSE;
/** Whether the receiver answers, or in a pause whether it did at its start. */
let wasConnected = false;

/** A pause holds only from the answer that gives it its number. @returns {boolean} */
const isMoving = () => pause === NO_PAUSE || pause === NEW_PAUSE;

/** @type {(paused: boolean) => void} */
function setPaused(paused) {
  if (paused === (pause !== NO_PAUSE)) return;
  pause = paused ? NEW_PAUSE : NO_PAUSE;
  if (!paused) {
    raster.followNewest();
    if (newest) adopt(newest, history);
    wasConnected = isConnected;
  }
  draw();
}

/** Makes a state the one that is shown. @type {(state: State, frames: History) => void} */
function adopt(state, frames) {
  if (state.run !== shown?.run) {
    document.body.classList.toggle("has-truth", state.hasTruth);
    document.body.classList.toggle("has-code", state.hasCode);
    document.body.classList.toggle("has-payload", state.hasCode);
    input("device").max = String(state.devices - 1);
    show("run", `cell ${state.cell} · run ${state.run}`);
    raster.startRun(state.devices);
    table.update([], state.devices);
    details = null;
  }
  shown = state;
  raster.show(frames);
}

/** Draws all but the raster. Values of the present are there only if the run is live, or was at the pause. @returns {void} */
function draw() {
  if (isMoving()) showRunning(isConnected ? newest : null);
  else showPaused(wasConnected ? shown : null, isConnected ? newest : null);
  const known = wasConnected ? shown : null;
  const current = known?.condition.name === "live" ? known.latest : null;
  document.body.classList.toggle("stale", !current);
  showTiles(known, current, raster.history);
  showTroubles(shown, current !== null);
  showFrame(current);
  showMessages(shown);
  const isKept = isConnected && (isMoving() || (pause === newest?.pause && newest.run === shown?.run));
  showChosen(details?.device === chosenDevice() ? details.state : null, isKept, table.nameOf(chosenDevice()));
  table.drawRows();
}

/** Returns null if the receiver does not answer. @type {<T>(path: string, query: Record<string, unknown>) => Promise<T | null>} */
async function get(path, query) {
  const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value ?? "")]));
  try {
    const response = await fetch(`${path}?${search}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return await response.json();
  } catch {
    return null;
  }
}

/** A new run may have a pause of the same number, which is not this page's. @returns {number} */
const pauseToAsk = () => (newest?.run === shown?.run ? pause : NO_PAUSE);

/** @returns {Promise<void>} */
async function pollState() {
  const asked = { run: newest?.run, after: history.end - 1, device: chosenDevice(), pause: pauseToAsk() };
  /** @type {State | null} */
  const state = await get("page/state", asked);
  setTimeout(pollState, state ? POLL_MS : RETRY_MS);
  isConnected = state !== null;
  if (state) {
    state.received = Date.now();
    if (state.run !== newest?.run) history = new History();
    history.add(state.history ?? []);
    newest = state;
  }
  const beginsPause = pause === NEW_PAUSE && asked.pause === NEW_PAUSE;
  if (isMoving()) {
    wasConnected = isConnected;
    if (newest) adopt(newest, beginsPause ? history.frozen() : history);
  }
  if (beginsPause) pause = state?.pause || UNKEPT_PAUSE;
  if (state && state.run === shown?.run && state.pause === pause) details = { state, device: asked.device };
  draw();
}

/** Fetches the table again and again, but only once in a pause. @type {(lastPause: number) => Promise<void>} */
async function pollDevices(lastPause) {
  const asked = { run: shown?.run, pause };
  const isDue = shown && isConnected && newest?.run === shown.run && (pause === NO_PAUSE || (pause > NO_PAUSE && pause !== lastPause));
  /** @type {DeviceRow[] | null} */
  const rows = isDue ? await get("page/devices", asked) : null;
  const interval = rows ? Math.max(TABLE_POLL_MS, (1000 * rows.length) / TABLE_DEVICES_PER_SECOND) : POLL_MS;
  setTimeout(pollDevices, interval, rows ? asked.pause : lastPause);
  if (rows && shown && asked.pause === pause && asked.run === shown.run) table.update(rows, shown.devices);
}

/** Presses the button that names the key, unless the key means something where the focus is. @type {(event: KeyboardEvent) => void} */
function pressButton(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const isVertical = event.key === "ArrowUp" || event.key === "ArrowDown";
  const key = isVertical && event.shiftKey ? `Shift+${event.key}` : event.key.replace(" ", "Space");
  const isTaken =
    target.matches("input") ||
    (key === "Space" && target.matches("button, summary")) ||
    (key.startsWith("Arrow") && target.closest("#table-box")) ||
    (isVertical && !event.shiftKey && !target.closest("#activity")); // elsewhere they scroll the page
  if (isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
  const button = [...document.querySelectorAll("button")].find(({ dataset }) => dataset.keys?.split(" ").includes(key));
  if (!button) return;
  event.preventDefault();
  button.click();
}

element("pause").onclick = () => setPaused(pause === NO_PAUSE);
addEventListener("resize", () => raster.draw());
addEventListener("keydown", pressButton);
void pollState();
void pollDevices(NO_PAUSE);
