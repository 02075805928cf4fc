// Polls the receiver and fills in the page. Text from the receiver only ever becomes textContent.
import { Raster, drawAntennas, drawChannel } from "./charts.js";

/** @typedef {{id: number, name: string, snrDb: number, ghost: boolean}} Device */
/**
 * @typedef {{frame: number, active: number, noiseDb: number, crowded: boolean, misfit: number,
 *   devices: Device[] | null, missed: number[] | null, antennas: import("./charts.js").Antenna[]}} Latest
 */
/**
 * @typedef {{cell: string, run: string, devices: number, hasTruth: boolean, sync: string, idleMs: number,
 *   frames: Record<string, number>, feed: Record<string, number> | null, sent: number, misses: number, ghosts: number,
 *   latencyMs: [number, number], latest: Latest | null, columns: import("./charts.js").Column[] | null, lastColumn: number,
 *   channel: {id: number, name: string, frame: number, gains: [number, number][]} | null}} State
 */

const POLL_MS = 100;
const RETRY_MS = 500;
const STALL_MS = 2000;
const POOR_MISFIT = 1.5;

/** @type {(id: string) => HTMLElement} */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {(id: string) => HTMLCanvasElement} */
const canvas = (id) => /** @type {HTMLCanvasElement} */ (element(id));
const chooser = /** @type {HTMLInputElement} */ (element("device"));

let run = "";
let raster = new Raster(1);
/** Times and frame counts of the last two seconds. @type {[number, number][]} */
let history = [];

/** @type {(id: string, text: string, isBad?: boolean) => void} */
function show(id, text, isBad = false) {
  element(id).textContent = text;
  element(id).classList.toggle("bad", isBad);
}

/** @type {(text: string) => void} */
function showStatus(text) {
  if (element("status").textContent !== text) element("status").textContent = text;
  element("status").className = text === "Live" ? "live" : "";
  document.body.classList.toggle("stale", text !== "Live");
}

/** @type {(device: {id: number, name: string}) => string} */
const label = ({ id, name }) => (name ? `${id} ${name}` : String(id));

/** @type {(id: number, name: string, kind: string, share: number, value: string) => HTMLElement} */
function powerRow(id, name, kind, share, value) {
  const [row, title, bar, figure] = ["li", "span", "i", "span"].map((tag) => document.createElement(tag));
  row.className = kind;
  row.onpointerdown = () => (chooser.value = String(id));
  title.textContent = name;
  bar.style.width = `${100 * share}%`;
  figure.textContent = value;
  row.append(title, bar, figure);
  return row;
}

/** @type {(latest: Latest) => void} */
function showLatest(latest) {
  const devices = latest.devices ?? [];
  const top = 10 * Math.ceil(Math.max(...devices.map((d) => d.snrDb), 0.1) / 10);
  element("powers").replaceChildren(
    ...devices.map((d) => powerRow(d.id, label(d), d.ghost ? "ghost" : "", Math.max((d.snrDb + 20) / (top + 20), 0.02), `${d.snrDb.toFixed(1)} dB`)),
    ...(latest.missed ?? []).map((id) => powerRow(id, String(id), "miss", 0, "missed")),
  );
  element("active").textContent = `${latest.active} active in frame ${latest.frame}, as SNR`;
  show("noise", `${latest.noiseDb.toFixed(1)} dB${latest.crowded ? ", unreliable" : ""}`, latest.crowded);
  show("misfit", latest.misfit.toFixed(2), latest.misfit > POOR_MISFIT);
  const faults = latest.antennas.flatMap((a, m) => (a.fault ? [`${m} ${a.fault}`] : []));
  element("faults").textContent = faults.slice(0, 12).join(", ") + (faults.length > 12 ? `, and ${faults.length - 12} more` : "");
  drawAntennas(canvas("antennas"), latest.antennas);
}

/** @type {(state: State) => void} */
function showCounts(state) {
  const { ok = 0, lost = 0, dropped = 0, invalid = 0 } = state.frames;
  const now = performance.now();
  history = [...history.filter(([time]) => now - time < 2000), [now, ok]];
  const [since, before] = history[0];
  show("rate", now - since > 500 ? ((1000 * (ok - before)) / (now - since)).toFixed(0) : "–");
  show("latency", ok ? `${state.latencyMs.map((ms) => ms.toFixed(ms < 10 ? 2 : 0)).join(" / ")} ms` : "–");
  show("losses", `${lost} / ${dropped} / ${invalid}`, lost + dropped + invalid > 0);
  show("sync", state.sync, state.sync === "searching");
  show("errors", `${((100 * state.misses) / Math.max(state.sent, 1)).toFixed(1)} % / ${state.ghosts}`);
  const feed = Object.entries(state.feed ?? {}).map(([name, count]) => `${name.replace("_", " ")} ${count}`);
  element("feed").textContent = feed.length ? `Feed: ${feed.join(" · ")}` : "";
}

/** @type {(state: State) => void} */
function render(state) {
  if (state.run !== run) {
    [run, raster, history] = [state.run, new Raster(state.devices), []];
    element("run").textContent = `cell ${state.cell} · run ${state.run}`;
    chooser.max = String(state.devices - 1);
    document.body.classList.toggle("has-truth", state.hasTruth);
  } else {
    raster.add(state.columns ?? [], state.lastColumn);
  }
  raster.draw(canvas("raster"));
  if (state.idleMs < 0) showStatus("Waiting for the first frame");
  else showStatus(state.idleMs > STALL_MS ? `Stalled: no frame for ${Math.round(state.idleMs / 1000)} s` : "Live");
  showCounts(state);
  if (state.latest) showLatest(state.latest);
  element("chosen").textContent = state.channel ? `Device ${label(state.channel)}, frame ${state.channel.frame}` : "Not heard since it was chosen";
  drawChannel(canvas("channel"), state.channel?.gains ?? []);
}

/** @returns {Promise<void>} */
async function poll() {
  /** @type {State} */
  let state;
  try {
    const query = new URLSearchParams({ after: String(raster.last), device: chooser.value });
    state = await (await fetch(`page/state?${query}`, { signal: AbortSignal.timeout(STALL_MS) })).json();
  } catch {
    showStatus("Disconnected: retrying");
    setTimeout(poll, RETRY_MS);
    return;
  }
  setTimeout(poll, POLL_MS);
  render(state);
}

void poll();
