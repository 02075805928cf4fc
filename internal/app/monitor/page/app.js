// Polls the receiver, and hands what comes to the parts of the page unless it is paused.
import { chosenDevice, element, input, show } from "./dom.js";
import { History } from "./history.js";
import { showChosen, showFrame } from "./panels.js";
import { Raster } from "./raster.js";
import { DeviceTable } from "./table.js";
import { showDisconnected, showTiles } from "./tiles.js";

/** @import {DeviceRow, State} from "./types.js" */

const POLL_MS = 100;
const RETRY_MS = 500;
const TIMEOUT_MS = 5000;
const TABLE_POLL_MS = 1000;
const TABLE_DEVICES_PER_SECOND = 10_000; // a longer table is fetched less often

const raster = new Raster(() => setPaused(true));
const table = new DeviceTable();

/** The history goes on during a pause, and the raster shows a copy. */
let history = new History();
/** The newest state. @type {State | null} */
let newest = null;
/** The state that the panels show. @type {State | null} */
let shown = null;
let isPaused = false;
/** A device that was chosen during a pause is waited for, and then holds still too. */
let awaitsChosen = false;

/** @type {(paused: boolean) => void} */
function setPaused(paused) {
  if (paused === isPaused) return;
  isPaused = paused;
  awaitsChosen = false;
  show("pause", paused ? "Resume" : "Pause");
  element("pause").ariaPressed = String(paused);
  document.body.classList.toggle("paused", paused);
  if (paused) raster.follow(history.frozen());
  else if (newest) showPanels(newest);
}

/** @type {(state: State) => void} */
function showPanels(state) {
  if (state.run !== shown?.run) {
    document.body.classList.toggle("has-truth", state.hasTruth);
    document.body.classList.remove("has-payload");
    input("device").max = String(state.devices - 1);
    raster.startRun(state.devices);
    table.update([], state.devices);
  }
  shown = state;
  raster.follow(history);
  showChosen(state.chosen);
  showFrame(state.latest);
}

/** @type {(state: State, device: number | null) => void} */
function take(state, device) {
  if (state.run !== newest?.run) history = new History();
  history.add(state.history ?? []);
  newest = state;
  show("run", `cell ${state.cell} · run ${state.run}`);
  showTiles(state);
  if (!isPaused) {
    showPanels(state);
  } else if (shown && awaitsChosen && device === chosenDevice()) {
    shown = { ...shown, chosen: state.chosen };
    awaitsChosen = state.chosen === null;
    showChosen(state.chosen);
  }
}

/** Returns null if the receiver does not answer. @type {<T>(path: string) => Promise<T | null>} */
async function get(path) {
  try {
    const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return await response.json();
  } catch {
    return null;
  }
}

/** @returns {Promise<void>} */
async function pollState() {
  const device = chosenDevice();
  const query = new URLSearchParams({ run: newest?.run ?? "", after: String(history.end - 1), device: String(device ?? "") });
  /** @type {State | null} */
  const state = await get(`page/state?${query}`);
  setTimeout(pollState, state ? POLL_MS : RETRY_MS);
  if (state) take(state, device);
  else showDisconnected();
}

/** @returns {Promise<void>} */
async function pollDevices() {
  const before = newest;
  /** @type {DeviceRow[] | null} */
  const rows = before && !isPaused ? await get("page/devices") : null;
  const interval = rows ? Math.max(TABLE_POLL_MS, (1000 * rows.length) / TABLE_DEVICES_PER_SECOND) : POLL_MS;
  setTimeout(pollDevices, interval);
  if (rows && !isPaused && before && before.run === newest?.run) table.update(rows, before.devices);
}

/** Draws again what a pause holds still. @returns {void} */
function redraw() {
  raster.draw();
  showChosen(shown?.chosen ?? null);
  showFrame(shown?.latest ?? null);
}

element("pause").onclick = () => setPaused(!isPaused);
input("device").addEventListener("input", () => (awaitsChosen = true));
addEventListener("resize", redraw);
addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target !== document.body) return;
  event.preventDefault();
  setPaused(!isPaused);
});
void pollState();
void pollDevices();
