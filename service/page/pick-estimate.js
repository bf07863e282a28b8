// The values that an estimate may take.

import { post } from "./api.js";
import { pointer } from "./form.js";
import { rounded, short } from "./words.js";

// Either way from the model's value.
const USUAL_RANGE = 10;
const USUAL_STAGES = [1, 2, 4, 8, 16];

const about = (value) => (value ? [value / USUAL_RANGE, value * USUAL_RANGE].sort((a, b) => a - b) : [-1, 1]);

/** A Map from each of these parameters to its `valid` bounds, within which together no rate is negative. */
export function validBounds(form, name, model, estimate) {
  const fetch = async () => new Map(Object.entries(await (await post("page/bounds", { model, estimate })).json()));
  return form.later(name, JSON.stringify([model, estimate]), fetch) ?? new Map();
}

/** It starts with the `valid` bounds, or else with the `usual` ones. */
export function pickEstimate(form, name, value, { isStages = false, valid, usual = about(value) } = {}) {
  const start = (index) => valid?.[index].value ?? rounded(usual[index], 2);
  const bound = (end, label, index) =>
    form.number(`estimate.${name}.${end}`, label, start(index), { at: pointer("estimate", name, end) });
  const limit = ({ value: end, limited_by: what }, index) =>
    what ? `${index ? "Above" : "Below"} ${short(end)}, ${what} could be negative or undefined. ` : "";
  const options = { look: "bounds", at: pointer("estimate", name), hint: valid?.map(limit).join("").trim() };
  const pickListed = (label, usualOnes, more) =>
    form.numbers(`estimate.${name}.among`, label, usualOnes, { at: pointer("estimate", name, "among"), ...more });
  return form.group(`estimate.${name}`, `${name}, now ${short(value)}`, options, () => {
    if (isStages) return { among: pickListed("One of", USUAL_STAGES, { look: "wide" }) };
    const bounds = { low: bound("low", "At least", 0), high: bound("high", "At most", 1) };
    const among = pickListed("Or only", [], { optional: "any between" });
    return among.length ? { among } : bounds;
  });
}
