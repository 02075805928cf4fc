// The figures around the charts.
import { element, show } from "./dom.js";

/** @import {History} from "./history.js" */
/** @import {Interference, Latest, LinkState, State} from "./types.js" */

const LEAST_RATE_SPAN_MS = 500;

/** @type {(id: string, text: string, isBad?: boolean) => void} */
function showTile(id, text, isBad = false) {
  element(id).textContent = text;
  element(id).classList.toggle("bad", isBad);
}

/** Takes no state if the receiver does not answer, and no frame if none stands for the present.
 * @type {(state: State | null, current: Latest | null, history: History) => void} */
export function showTiles(state, current, history) {
  for (const tile of element("tiles").querySelectorAll("dd")) showTile(tile.id, "–");
  if (state) showTotals(state);
  else for (const id of ["drops", "link", "feed"]) show(id, "");
  if (state && current) showPresent(state, current, history);
}

/** @type {(state: State) => void} */
function showTotals(state) {
  const { lost = 0, dropped = 0, invalid = 0 } = state.frames;
  const { sent, misses, ghosts } = state.score;
  showTile("losses", `${lost} / ${dropped} / ${invalid}`, lost + dropped + invalid > 0);
  showTile("errors", `${((100 * misses) / Math.max(sent, 1)).toFixed(1)} % / ${ghosts}`);
  if (state.condition.name === "searching") showTile("sync", "searching", true);
  showLink(state.nats);
  showDrops(state);
  const feed = Object.entries(state.feed ?? {}).map(([name, count]) => `${name.replaceAll("_", " ")} ${count}`);
  show("feed", feed.length > 0 ? `Feed: ${feed.join(" · ")}` : "");
}

/** @type {(state: State, current: Latest, history: History) => void} */
function showPresent(state, { noiseDb, crowded, misfit, doubted }, history) {
  showTile("rate", frameRate(history, state.condition.patienceMs));
  showTile("latency", `${state.latencyMs.map((ms) => ms.toFixed(ms < 10 ? 2 : 0)).join(" / ")} ms`);
  showTile("sync", state.sync);
  showTile("noise", `${noiseDb.toFixed(1)} dB${crowded ? ", unreliable" : ""}`, crowded);
  showTile("misfit", `${doubted ? "doubted" : "trusted"}, ${misfit.toFixed(2)}`, doubted);
  showTile("interference", describeInterference(state.interference), (state.interference?.hit ?? 0) > 0);
}

/** Counts the ok frames from one record to the last, over about a span. @type {(history: History, spanMs: number) => string} */
function frameRate(history, spanMs) {
  const last = history.entries.at(-1);
  if (!last) return "–";
  const before = history.search((entry) => entry.ms > last.ms - spanMs) - 1;
  const [first, ...later] = history.entries.slice(Math.max(before, 0));
  if (last.ms - first.ms < LEAST_RATE_SPAN_MS) return "–";
  const bad = later.reduce((sum, entry) => sum + (entry.ok ? 0 : entry.frames), 0);
  const rate = (1000 * (history.end - first.frame - first.frames - bad)) / (last.ms - first.ms);
  return rate < 10 ? rate.toPrecision(2) : rate.toFixed(0);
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
