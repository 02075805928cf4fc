// The faults and doubts at the top of the page: the current ones in a line, and all of the run's in a list.
import { ago, element, fillList, show } from "./dom.js";

/** @import {State, Trouble} from "./types.js" */

const NAMED_TROUBLES = 4;

/** @type {(trouble: Trouble) => string} */
const title = ({ antenna, word }) => (antenna < 0 ? `doubt: ${word}` : `antenna ${antenna} ${word}`);

/** @type {(state: State | null, isCurrent: boolean) => void} */
export function showTroubles(state, isCurrent) {
  const all = state?.troubles ?? [];
  const current = all.filter((trouble) => isCurrent && trouble.current);
  const parts = current.slice(0, NAMED_TROUBLES).map(title);
  if (current.length > parts.length) parts.push(`and ${current.length - parts.length} more`);
  if (current.length === 0) parts.push(isCurrent ? "No faults or doubts" : "Faults and doubts are unknown");
  if (all.length > current.length) parts.push(`${all.length - current.length} earlier`);
  show("faults", parts.join(" · "));
  element("troubles").classList.toggle("bad", current.length > 0);

  const rows = all.map((trouble) => {
    const frames = trouble.frames === 1 ? "1 frame" : `${trouble.frames} frames`;
    const when = `in ${frames}, last seen ${ago(trouble, state?.received ?? 0)}`;
    return { kind: isCurrent && trouble.current ? "bad" : "dim", texts: [title(trouble), when, trouble.remedy ?? ""] };
  });
  fillList(element("trouble-list"), rows.length > 0 ? rows : [{ kind: "dim", texts: ["This run has had none.", "", ""] }]);
}
