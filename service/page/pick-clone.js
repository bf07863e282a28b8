// How a lineage-tracing experiment was done.

import { pointer } from "./form.js";
import { pickParts, pickSpace } from "./pick-niche.js";
import { pickCounted, pickMutant } from "./pickers.js";

// No state's name starts with a space.
const [STEADY, MIXED] = [" steady", " mixed"];

function pickStart(form, { model: { states }, stem }, prefix, place) {
  const at = `${place}/start`;
  const others = [...(states.includes("steady") ? [] : [[STEADY, "Any, as they come"]]), [MIXED, "A mix of states"]];
  const choices = states.length > 1 ? [...states, ...others] : states;
  const start = form.select(`${prefix}start`, "Labelled cell", choices, stem[0], { at });
  if (start !== MIXED) return start === STEADY ? "steady" : start;
  const weights = form.group(`${prefix}weights`, "Weight of each state", { at }, () =>
    states.map((state, index) => [
      state,
      form.number(`${prefix}weight.${state}`, state, Number(index < 2), { at: at + pointer(state) }),
    ]),
  );
  return Object.fromEntries(weights.filter(([, weight]) => weight !== 0));
}

/**
 * `place` is the pointer to the fields, and `prefix` starts their names. The niche starts as that of the set `like`,
 * and `estimate` is as for `pickSpace`.
 */
export function pickClone(form, facts, prefix = "", place = "", { isWellMixed = false, like, estimate } = {}) {
  const space = isWellMixed ? undefined : pickSpace(form, { prefix, place, like: like?.space, estimate });
  const parts = space && pickParts(form, prefix, place, like?.parts);
  const start = pickStart(form, facts, prefix, place);
  const options = { at: `${place}/delay`, optional: "none", hint: "Before clones start" };
  const delay = form.number(`${prefix}delay`, "Delay", "", options);
  const counted = space ? undefined : pickCounted(form, facts, prefix, place);
  const isMutant = form.check(`${prefix}is_mutant`, "The clones are mutant, in a tissue that is not", false);
  const mutant = isMutant ? pickMutant(form, facts, [], `${prefix}mutant.`, place) : undefined;
  return { start, counted, delay, mutant, space, parts };
}

/**
 * The same, with estimates in place of the numbers that are ticked. `estimated(what, value, bounds)` names each,
 * and for a mutant's parameter is also told `{name, values}`. The delay may be the estimate of the set `like`.
 */
export function withEstimates(form, { start, delay, mutant, ...rest }, prefix, firstTime, estimated, like) {
  const named = (values, describe, bounds) =>
    Object.fromEntries(
      Object.entries(values).map(([name, value]) => [name, estimated(describe(name), value, bounds?.(value), bounds ? undefined : { name, values })]),
    );
  // Only their ratios count, so the first weight stays.
  const [first, ...others] = typeof start === "string" ? [] : Object.entries(start);
  if (others.length && form.check(`${prefix}fit_weights`, `Estimate the weights beside that of ${first[0]}`, false)) {
    const weights = named(Object.fromEntries(others), (state) => `weight of ${state}`, (weight) => [0, 100 * weight]);
    start = { ...start, ...weights };
  }
  if (mutant && form.check(`${prefix}fit_mutant`, "Estimate the mutant's values", false)) {
    mutant = {
      freeze: named(mutant.freeze, (name) => `factor on ${name}`, (factor) => [0, 10 * (factor || 1)]),
      parameters: named(mutant.parameters, (name) => `mutant ${name}`),
    };
  }
  if (typeof like?.delay === "string" && form.check(`${prefix}same_delay`, "The delay is that of the first clones", true))
    delay = like.delay;
  else if (form.check(`${prefix}fit_delay`, "Estimate the delay", false))
    delay = estimated("delay", delay ?? 0, [0, firstTime]);
  return { start, delay, mutant, ...rest };
}
