// The panels of the current frame, of the chosen device, and of the latest messages.
import { drawAntennas, drawChannel, drawConstellation } from "./charts.js";
import { makeChoosable } from "./choosing.js";
import { ago, canvas, chosenDevice, element, fillList, input, label, show } from "./dom.js";

/** @import {Chosen, Latest, State} from "./types.js" */

const LOWEST_SNR_DB = -20; // where a bar starts
const SHORTEST_BAR = 0.02;
const NO_FRAME = "no current frame";

makeChoosable(element("powers"));
makeChoosable(element("messages"));

/** Takes null where no frame stands for the present. @type {(latest: Latest | null) => void} */
export function showFrame(latest) {
  const devices = latest?.devices ?? [];
  const topDb = Math.max(10 * Math.ceil((devices[0]?.snrDb ?? 0) / 10), 10);
  const found = devices.map((device) => ({
    id: device.id,
    kind: device.ghost ? "ghost" : "",
    share: Math.max((device.snrDb - LOWEST_SNR_DB) / (topDb - LOWEST_SNR_DB), SHORTEST_BAR),
    texts: [label(device), "", `${device.snrDb.toFixed(1)} dB`],
  }));
  const missed = (latest?.missed ?? []).map((id) => ({ id, kind: "miss", texts: [String(id), "", "missed"] }));
  fillList(element("powers"), [...found, ...missed]);
  show("active", latest ? `${latest.active} in frame ${latest.frame}, as SNR` : NO_FRAME);
  show("no-symbols", latest?.noSymbols ? `Frame ${latest.frame} has no symbols: ${latest.noSymbols}` : "");
  show("array", latest ? "" : NO_FRAME);
  drawAntennas(canvas("antennas"), latest?.antennas ?? []);
}

/** Quotes text, and gives any other bytes in hexadecimal. @type {(hex: string) => string} */
function describeBytes(hex) {
  const bytes = Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  const isPrintable = !/[\p{C}\p{Zl}\p{Zp}\ufffd]/u.test(text.replace(/[\t\n\r]/g, ""));
  return isPrintable ? JSON.stringify(text) : `0x${hex}`;
}

/** @type {(state: State | null) => void} */
export function showMessages(state) {
  const rows = state?.messages.map((message) => ({
    id: message.id,
    texts: [label(message), describeBytes(message.hex), ago(message, state.received)],
  }));
  fillList(element("messages"), rows ?? []);
  show("inbox", rows?.length ? "newest first" : "none yet");
}

/** @type {(isAnswered: boolean, isKept: boolean) => string} */
function explainAbsence(isAnswered, isKept) {
  const device = chosenDevice();
  if (!input("device").validity.valid) return `The ids go from 0 to ${input("device").max}`;
  if (isAnswered) return device === null ? "No device has been heard" : `Device ${device} has not been heard`;
  return isKept ? "" : "The receiver is gone, or no longer keeps this pause";
}

/** Takes the answer about the chosen device, if there is one, and whether one can still come.
 * @type {(answer: State | null, isKept: boolean, name?: string) => void} */
export function showChosen(answer, isKept, name = "") {
  const chosen = input("device").validity.valid ? answer?.chosen : null;
  /** @type {(past: {frame: number, ageMs: number}) => string} */
  const when = (past) => `frame ${past.frame}, ${ago(past, answer?.received ?? 0)}`;
  show("chosen", chosen ? `Device ${chosen.id}, ${when(chosen)}` : explainAbsence(answer !== null, isKept));
  show("name", chosen?.name ?? name);
  show("message", chosen?.message ? `${describeBytes(chosen.message.hex)} in ${when(chosen.message)}` : chosen ? "No message decoded" : "");
  drawChannel(canvas("channel"), chosen?.gains ?? []);
  show("paths", describePaths(chosen?.paths ?? []));

  const symbols = chosen?.symbols ?? [];
  if (symbols.length > 0) document.body.classList.add("has-payload");
  const quality = typeof chosen?.sinrDb === "number" ? `SINR ${chosen.sinrDb.toFixed(1)} dB` : "no symbols";
  show("symbols", chosen ? `device ${chosen.id}, ${quality}, ${ago(chosen, answer?.received ?? 0)}` : "");
  drawConstellation(canvas("constellation"), symbols, chosen?.freshSymbols ?? 0);
}

/** @type {(paths: NonNullable<Chosen["paths"]>) => string} */
function describePaths(paths) {
  const strongestDb = Math.max(...paths.map((path) => path.powerDb));
  const listed = paths.map((path) => `${path.delaySamples.toFixed(2)} (${Math.round(path.powerDb - strongestDb)} dB)`);
  return listed.length > 0 ? `Paths, in samples: ${listed.join(", ")}` : "";
}
