// The panels of one recent frame, and of the chosen device.
import { drawAntennas, drawChannel, drawConstellation } from "./charts.js";
import { canvas, chooseDevice, element, label, show } from "./dom.js";

/** @import {Antenna, Chosen, Latest} from "./types.js" */

const LOWEST_SNR_DB = -20; // where a bar starts
const SHORTEST_BAR = 0.02;
const LISTED_FAULTS = 6;

/** @type {(row: {id: number, title: string, kind: string, share: number, value: string}) => HTMLElement} */
function powerRow({ id, title, kind, share, value }) {
  const [row, name, bar, figure] = ["li", "span", "i", "span"].map((tag) => document.createElement(tag));
  row.className = kind;
  row.onpointerdown = () => chooseDevice(id); // the row may be gone before a click ends
  name.textContent = title;
  bar.style.width = `${100 * share}%`;
  figure.textContent = value;
  row.append(name, bar, figure);
  return row;
}

/** @type {(latest: Latest | null) => void} */
export function showFrame(latest) {
  const devices = latest?.devices ?? [];
  const topDb = Math.max(10 * Math.ceil((devices[0]?.snrDb ?? 0) / 10), 10);
  const found = devices.map((device) => ({
    id: device.id,
    title: label(device),
    kind: device.ghost ? "ghost" : "",
    share: Math.max((device.snrDb - LOWEST_SNR_DB) / (topDb - LOWEST_SNR_DB), SHORTEST_BAR),
    value: `${device.snrDb.toFixed(1)} dB`,
  }));
  const missed = (latest?.missed ?? []).map((id) => ({ id, title: String(id), kind: "miss", share: 0, value: "missed" }));
  element("powers").replaceChildren(...[...found, ...missed].map(powerRow));
  show("active", latest ? `${latest.active} in frame ${latest.frame}, as SNR` : "");
  show("no-symbols", latest?.noSymbols ? `Frame ${latest.frame} has no symbols: ${latest.noSymbols}` : "");
  showAntennas(latest?.antennas ?? []);
}

/** @type {(antennas: Antenna[]) => void} */
function showAntennas(antennas) {
  const faults = antennas.flatMap((antenna, m) => (antenna.fault ? [`antenna ${m} ${antenna.fault}`] : []));
  const listed = faults.slice(0, LISTED_FAULTS);
  if (faults.length > listed.length) listed.push(`and ${faults.length - listed.length} more`);
  show("faults", listed.join(", "));
  drawAntennas(canvas("antennas"), antennas);
}

/** @type {(chosen: Chosen | null) => void} */
export function showChosen(chosen) {
  show("chosen", chosen ? `Device ${label(chosen)}, frame ${chosen.frame}` : "Not heard since it was chosen");
  drawChannel(canvas("channel"), chosen?.gains ?? []);
  show("paths", describePaths(chosen?.paths ?? []));

  const symbols = chosen?.symbols ?? [];
  if (symbols.length > 0) document.body.classList.add("has-payload");
  const hasSymbols = chosen && chosen.sinrDb !== null;
  show("symbols", hasSymbols ? `device ${chosen.id}, SINR ${chosen.sinrDb?.toFixed(1)} dB` : "");
  drawConstellation(canvas("constellation"), symbols);
}

/** @type {(paths: NonNullable<Chosen["paths"]>) => string} */
function describePaths(paths) {
  const strongestDb = Math.max(...paths.map((path) => path.powerDb));
  const listed = paths.map((path) => `${path.delaySamples.toFixed(2)} (${Math.round(path.powerDb - strongestDb)} dB)`);
  return listed.length > 0 ? `Paths, in samples: ${listed.join(", ")}` : "";
}
