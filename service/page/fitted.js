// What a fit leaves to the other questions: its values, and the times of its data.

import { current, identity, withParameters } from "./current.js";
import { load, markEdited, mayReplace, setParameters } from "./source.js";
import { rounded } from "./words.js";

const MOST_TIMES = 12;

let measured = { states: "", times: [] };

/** From a fit's request. */
export function noteTimes({ model, data }) {
  const all = data.flatMap(({ counts, values }) => (counts ?? values).map(({ time }) => rounded(time, 4)));
  const times = [...new Set(all)].filter((time) => time > 0).sort((a, b) => b - a);
  const step = Math.ceil(times.length / MOST_TIMES);
  measured = { states: JSON.stringify(model.states), times: times.filter((_, index) => !(index % step)).reverse() };
}

/** Those of the last fit, if that was of a model with these states. Of many, a few that end with the last. */
export const measuredTimes = ({ states }) =>
  JSON.stringify(states) === measured.states && measured.times.length ? measured.times : undefined;

/** The values go into the text that was fitted, so that its comments stay. */
async function goOnWith({ file, text, body }, values) {
  const isSame = () =>
    current.isReady && identity(withParameters(current.file, values)) === identity(withParameters(file, values));
  if (!isSame() && mayReplace()) await load(text, { isEdited: true, isAnother: false });
  if (!isSame()) return;
  noteTimes(body);
  markEdited();
  setParameters(values);
}

/** The part of what a question tells that offers the fitted model. `asked` has the fit's `file`, `text` and `body`. */
export function offer(title, asked, { parameters: values }) {
  return { proposed: withParameters(asked.file, values), next: { title, take: () => goOnWith(asked, values) } };
}
