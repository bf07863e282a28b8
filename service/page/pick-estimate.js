// The values that an estimate may take.

import { pointer } from "./form.js";
import { rounded, short } from "./words.js";

// Either way from the model's value.
const USUAL_RANGE = 10;
const USUAL_STAGES = [1, 2, 4, 8, 16];

const about = (value) => (value ? [value / USUAL_RANGE, value * USUAL_RANGE].sort((a, b) => a - b) : [-1, 1]);

/** `usual` are the bounds that it starts with. */
export function pickEstimate(form, name, value, { isStages = false, usual = about(value) } = {}) {
  const bound = (end, label, index) =>
    form.number(`estimate.${name}.${end}`, label, rounded(usual[index], 2), { at: pointer("estimate", name, end) });
  const options = { look: "bounds", at: pointer("estimate", name) };
  const pickListed = (label, usualOnes, more) =>
    form.numbers(`estimate.${name}.among`, label, usualOnes, { at: pointer("estimate", name, "among"), ...more });
  return form.group(`estimate.${name}`, `${name}, now ${short(value)}`, options, () => {
    if (isStages) return { among: pickListed("One of", USUAL_STAGES, { look: "wide" }) };
    const bounds = { low: bound("low", "At least", 0), high: bound("high", "At most", 1) };
    const among = pickListed("Or only", [], { optional: "any between" });
    return among.length ? { among } : bounds;
  });
}
