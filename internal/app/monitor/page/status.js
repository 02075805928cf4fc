// The one state of the page, in words. It decides what every tile and panel may show.
import { ago, duration, element, show } from "./dom.js";

/** @import {State} from "./types.js" */

/** @type {Record<string, string>} */
const TITLES = {
  live: "Live",
  paused: "Paused",
  failing: "No good frames",
  searching: "Searching",
  stalled: "Stalled",
  waiting: "Waiting",
  disconnected: "Disconnected",
};

/** Why a state is not live. @type {(state: State) => string} */
function explain({ condition: { name, reason, goodAgeMs }, idleMs }) {
  const lastGood = goodAgeMs < 0 ? "No frame has been good." : `The last good frame was ${duration(goodAgeMs)} ago.`;
  if (name === "waiting") return "No frame has come yet.";
  if (name === "stalled") return `No frame has come for ${duration(idleMs)}.`;
  if (name === "searching") return `There is ${reason}. ${lastGood}`;
  if (name === "failing") return `Frames are ${reason}. ${lastGood}`;
  return "";
}

/** @type {(name: string, why: string) => void} */
function showState(name, why) {
  document.body.dataset.state = name;
  show("status", TITLES[name]);
  show("why", why);
  element("pause").ariaPressed = String(name === "paused");
  show("pause", name === "paused" ? "Resume" : "Pause");
}

/** Takes null while the receiver does not answer. @type {(newest: State | null) => void} */
export function showRunning(newest) {
  if (newest) showState(newest.condition.name, explain(newest));
  else showState("disconnected", "The receiver does not answer. The page keeps trying.");
}

/** Says what the page holds still, and what has become of the run since. @type {(held: State | null, newest: State | null) => void} */
export function showPaused(held, newest) {
  const notes = [];
  if (held?.latest && held.condition.name === "live") {
    notes.push(`This is frame ${held.latest.frame}, received ${ago({ ageMs: held.condition.goodAgeMs }, held.received)}.`);
  } else if (held) {
    notes.push("There was no current frame at the pause.");
  }
  if (!newest) notes.push("The receiver does not answer.");
  else if (held && newest.run !== held.run) notes.push("This run is over. Resume to see the new one.");
  else if (newest.condition.name !== "live") notes.push(`Now: ${explain(newest)}`);
  showState("paused", notes.join(" "));
}
