// Whether clones live in a niche, where they compete with their neighbours for its sites.

import { pointer } from "./form.js";

const PLACES = [
  ["", "A large, well-mixed tissue"],
  ["ring", "A ring, as in a crypt"],
  ["mixed", "A small, well-mixed niche"],
];
const USUAL_SITES = 5;
const LISTED_SITES = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12];

/**
 * Undefined for a large tissue. `like` is a space to start from. With `estimate`, the Map of a fit's estimates, the
 * sites may be one of them, which all its data sets share.
 */
export function pickSpace(form, { prefix = "", place = "", like, estimate } = {}) {
  const at = `${place}/space`;
  const shape = form.select(`${prefix}space`, "The cells live in", PLACES, like?.shape, { at, look: "wide" });
  if (!shape) return undefined;
  const isListed = typeof like?.sites === "string";
  if (!(estimate && form.check(`${prefix}fit_sites`, "Estimate the number of stem cells", isListed))) {
    const usual = (!isListed && like?.sites) || USUAL_SITES;
    return { shape, sites: form.number(`${prefix}sites`, "Stem cells in it", usual, { at: `${at}/sites` }), packed: true };
  }
  const name = "stem cells";
  if (!estimate.has(name)) {
    const options = { at: pointer("estimate", name), look: "wide" };
    estimate.set(name, { among: form.numbers(`estimate.${name}.among`, "It is one of", LISTED_SITES, options) });
  }
  return { shape, sites: name, packed: true };
}

export function pickParts(form, prefix, place, usual) {
  const options = { at: `${place}/parts`, optional: "whole cells", hint: "8 for eighths of the niche" };
  return form.number(`${prefix}parts`, "Sizes are in parts", usual, options);
}
