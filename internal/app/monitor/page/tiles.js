// The figures around the charts, which stay live during a pause.
import { element, show } from "./dom.js";

/** @import {Interference, Latest, LinkState, State} from "./types.js" */

const STALL_MS = 2000; // as in the receiver's log
const POOR_MISFIT = 1.5; // where the receiver warns
const RATE_WINDOW_MS = 2000;
const LEAST_RATE_WINDOW_MS = 500;

/** The ok frames at each recent poll. @type {{run: string, time: number, ok: number}[]} */
let polls = [];

/** @type {(id: string, text: string, isBad?: boolean) => void} */
function showTile(id, text, isBad = false) {
  element(id).textContent = text;
  element(id).classList.toggle("bad", isBad);
}

/** @type {(text: string) => void} */
function showStatus(text) {
  show("status", text);
  element("status").classList.toggle("live", text === "Live");
  document.body.classList.toggle("stale", text !== "Live");
}

/** @returns {void} */
export function showDisconnected() {
  showStatus("Disconnected: retrying");
  showTile("rate", "–");
  showTile("nats", "–");
}

/** @type {(state: State) => void} */
export function showTiles(state) {
  if (state.idleMs < 0) showStatus("Waiting for the first frame");
  else if (state.idleMs > STALL_MS) showStatus(`Stalled: no frame for ${Math.round(state.idleMs / 1000)} s`);
  else showStatus("Live");

  const { ok = 0, lost = 0, dropped = 0, invalid = 0 } = state.frames;
  const latencies = state.latencyMs.map((ms) => ms.toFixed(ms < 10 ? 2 : 0));
  const { sent, misses, ghosts } = state.score;
  showTile("rate", frameRate(state.run, ok));
  showTile("latency", ok > 0 ? `${latencies.join(" / ")} ms` : "–");
  showTile("losses", `${lost} / ${dropped} / ${invalid}`, lost + dropped + invalid > 0);
  showTile("sync", state.sync, state.sync === "searching");
  showTile("errors", `${((100 * misses) / Math.max(sent, 1)).toFixed(1)} % / ${ghosts}`);
  showQuality(state.latest);
  showTile("interference", describeInterference(state.interference), (state.interference?.hit ?? 0) > 0);
  showLink(state.nats);
  showDrops(state);
  const feed = Object.entries(state.feed ?? {}).map(([name, count]) => `${name.replaceAll("_", " ")} ${count}`);
  show("feed", feed.length > 0 ? `Feed: ${feed.join(" · ")}` : "");
}

/** @type {(run: string, ok: number) => string} */
function frameRate(run, ok) {
  const time = performance.now();
  polls = polls.filter((poll) => poll.run === run && time - poll.time < RATE_WINDOW_MS);
  polls.push({ run, time, ok });
  const elapsed = time - polls[0].time;
  return elapsed > LEAST_RATE_WINDOW_MS ? ((1000 * (ok - polls[0].ok)) / elapsed).toFixed(0) : "–";
}

/** @type {(latest: Latest | null) => void} */
function showQuality(latest) {
  if (!latest) {
    for (const id of ["noise", "misfit"]) showTile(id, "–");
    return;
  }
  showTile("noise", `${latest.noiseDb.toFixed(1)} dB${latest.crowded ? ", unreliable" : ""}`, latest.crowded);
  showTile("misfit", latest.misfit.toFixed(2), latest.misfit > POOR_MISFIT);
}

/** @type {(interference: Interference | null) => string} */
function describeInterference(interference) {
  if (!interference) return "no noise window";
  const { frames, hit, peakDb } = interference;
  if (hit === 0) return frames > 0 ? "none" : "–";
  const level = `${peakDb.toFixed(1)} dB`;
  return hit === frames ? level : `${level} in ${Math.max(Math.floor((100 * hit) / frames), 1)} %`;
}

/** @type {(link: LinkState) => void} */
function showLink({ state, url, messages, reconnects }) {
  showTile("nats", state, !["connected", "off"].includes(state));
  show("link", url ? `NATS: ${url} · messages ${messages} · reconnections ${reconnects}` : "");
}

/** @type {(state: State) => void} */
function showDrops({ dropReasons, undelivered }) {
  const notes = Object.entries(dropReasons).map(([reason, frames]) => `${frames} frames dropped: ${reason}`);
  if (undelivered > 0) notes.push(`${undelivered} frames did not reach every output`);
  show("drops", notes.join(" · "));
}
