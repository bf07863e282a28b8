import { pointer } from "./form.js";
import { pickEstimate, validBounds } from "./pick-estimate.js";
import { pickTimes, SET_UPS } from "./pick-planned.js";
import { rounded, timed } from "./words.js";

const MOST_AT_FIRST = 3;
// In the model's time scale.
const USUAL_TIMES = [0.1, 0.2, 0.5, 1, 2, 5];
const NO_PARAMETERS = "This model has no parameters to fix. In the editor, type a name in place of a rate's number.";
const MEASURED = [
  ["clones", "Sizes of clones"],
  ["time_course", "A time course"],
  ["signal", "A label's dilution"],
  ["share", "A labelled share (fate mapping)"],
];

function pickValuesMeasured(form, names, isLabel, prefix, place) {
  const quantities = form.checks(`${prefix}quantities`, "Measured", [...new Set([...names, "total"])], [names[0]], {
    at: `${place}/quantities`,
  });
  if (!quantities.length) form.refuse(`${prefix}quantities`, "Tick at least one.");
  const noises = [
    ["lognormal", "In proportion"],
    ["normal", "Of one size"],
  ];
  const noise = form.select(`${prefix}noise`, "Errors are", noises, isLabel ? "normal" : "lognormal");
  const hint = noise === "lognormal" ? "0.1 is about 10%" : "In the unit of the values";
  const sd = form.number(`${prefix}sd`, "Their standard deviation", noise === "normal" && isLabel ? 0.03 : 0.1, { at: `${place}/sd`, hint });
  return { quantities, noise, sd };
}

function pickCandidate(form, facts, row, place, preset) {
  const prefix = `${row}.`;
  const measured = form.select(`${prefix}kind`, "Measure", MEASURED, preset ?? "time_course", { look: "wide" });
  const kind = Object.hasOwn(SET_UPS, measured) ? measured : "label_course";
  const usual = facts.measuredTimes ?? USUAL_TIMES.map((share) => rounded(share * facts.time, 2));
  const times = pickTimes(form, `${prefix}times`, timed("At any of the times", facts.units), usual, { at: `${place}/times`, look: "wide" });
  const isLabel = kind === "label_course";
  const names = isLabel ? facts.model.states : [...facts.species, ...facts.definitions];
  const amount =
    kind === "clones"
      ? { clones: form.number(`${prefix}clones`, "Clones at one time", 200, { at: `${place}/clones` }) }
      : pickValuesMeasured(form, names, isLabel, prefix, place);
  const setUp = SET_UPS[kind](form, facts, { prefix, place, end: times.at(-1) });
  return { kind, times, ...amount, ...setUp, measure: isLabel ? measured : undefined };
}

function ask(form, facts) {
  const { model, parameters, adjustable } = facts;
  if (!adjustable.length) return form.note("none", NO_PARAMETERS);
  const usual = adjustable.filter((name) => parameters.get(name)).slice(0, MOST_AT_FIRST);
  const names = form.checks("estimate", "Parameters to fix", adjustable, usual);
  if (!names.length) form.refuse("estimate", "Tick at least one.");
  const options = { presets: ["clones"], adding: "Add a candidate", at: pointer("candidates") };
  const candidates = form.rows("candidates", "Candidates", options, (row, at, preset) =>
    pickCandidate(form, facts, row, at, preset),
  );
  if (!candidates.length) form.refuse("candidates", "Add at least one.");
  const choose = form.number("choose", "How many to choose", Math.max(2, names.length), { hint: "One may come twice" });
  const target = form.select("target", "To fix best", [["", "All of them"], ...names], "") || undefined;
  const percent = form.number("precision", "Standard error wanted, in %", 10);
  const valid = validBounds(form, "bounds", model, names);
  const estimate = form.fold("bounds", "Bounds", () =>
    Object.fromEntries(names.map((name) => [name, pickEstimate(form, name, parameters.get(name), { valid: valid.get(name) })])),
  );
  return { route: "jobs/design", body: { model, estimate, candidates, choose, target, precision: percent / 100 } };
}

const tell = ({ summary }) => ({
  words: summary.split(/(?<=\.) (?=[A-Z])/),
  plots: { options: "Standard errors by time" },
  tables: { options: "All options", chosen: "Chosen", standard_errors: "Standard errors" },
});

export default {
  id: "design",
  routes: ["jobs/design"],
  label: "Plan an experiment",
  title: "What should I measure, and when?",
  about: "Takes the model's values as true, and finds the measurements that would fix them best.",
  ask,
  tell,
};
