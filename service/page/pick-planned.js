// Experiments that were not done: how they would be set up, and what a fit predicts of them.

import { pointer } from "./form.js";
import { pickClone } from "./pick-clone.js";
import { pickChase, pickLabelled } from "./pick-label.js";
import { pickValues } from "./pickers.js";
import { pickStart, pickTreatments } from "./treatments.js";
import { moment, short, timed } from "./words.js";

const MOST_TOLD = 6;
const QUANTITIES = new Map([
  ["mean_size", "mean size"],
  ["fixed", "the chance of taking the niche"],
  ["share_fixed", "the share of clones that fill the niche"],
]);

/** By kind: the fields that say how it is done. `end` is its last time. */
export const SET_UPS = {
  clones: (form, facts, { prefix, place }) => ({
    min_size: form.number(`${prefix}min_size`, "Smallest clone", 1, { at: `${place}/min_size` }),
    ...pickClone(form, facts, prefix, place),
  }),
  time_course(form, facts, { prefix, place, end }) {
    const usual = facts.model.initial ? "initial" : facts.stable ? "half" : "given";
    const start = pickStart(form, facts, { prefix, place, usual });
    return { ...start, interventions: pickTreatments(form, facts, start, { prefix, place, end }) };
  },
  label_course: (form, facts, { prefix, place, end }) => ({
    labelled: pickLabelled(form, facts, { prefix, place }),
    ...pickChase(form, facts, { prefix, place, end }),
  }),
};

export const pickTimes = (form, name, label, usual, options) =>
  [...new Set(form.numbers(name, label, usual, options))].sort((a, b) => a - b);

/** The `predict` of a fit: the experiment of each data set, or another of its kind, at other times. */
export function pickPredictions(form, facts, data) {
  const sets = data.filter(({ kind }) => Object.hasOwn(SET_UPS, kind));
  if (!sets.length) return [];
  const options = { at: "/predict", optional: "none", hint: "With 95% bands", look: "wide" };
  const times = pickTimes(form, "predict.times", timed("Predict at the times", facts.units), [], options);
  if (!times.length) return [];
  return sets.map(({ counts, values, ...set }, index) => {
    const [prefix, place] = [`predict.${index}.`, pointer("predict", index)];
    return form.group(prefix, `The prediction for ${set.name}`, { at: place }, () => {
      const isOther = form.check(`${prefix}other`, "With another start or treatment", false);
      const { kind, name, measure, pools, scale } = set;
      const setUp = isOther
        ? { kind, name, measure, pools, scale, ...SET_UPS[kind](form, facts, { prefix, place, end: times.at(-1) }) }
        : set;
      const changed = pickValues(form, `${prefix}parameters`, "Parameters that differ", {
        names: facts.adjustable,
        what: "Parameter",
        unit: "Its value",
        usual: (parameter) => facts.parameters.get(parameter),
        adding: "Change a parameter",
        at: `${place}/parameters`,
      });
      return { ...setUp, times, parameters: { ...set.parameters, ...changed } };
    });
  });
}

/** Each quantity at the last time. */
export function describePredictions(predictions, units) {
  const sentences = predictions.flatMap(({ name, times, quantities }) =>
    Object.entries(quantities).map(([quantity, { value, low, high, ends }]) => {
      const subject = `${name}, predicted at ${moment(times.at(-1), units)}: ${QUANTITIES.get(quantity) ?? quantity}`;
      if (value.at(-1) === null) return `${subject} has no value.`;
      const [from, to] = [low.at(-1), high.at(-1)].map((end, side) =>
        end === null ? `an ${ends.at(-1)[side]} end` : short(end, 3),
      );
      return `${subject} is ${short(value.at(-1), 3)}. At 95%: from ${from} to ${to}.`;
    }),
  );
  return sentences.slice(0, MOST_TOLD);
}
