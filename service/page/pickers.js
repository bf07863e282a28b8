// Fields that several questions share.

import { pointer } from "./form.js";
import { short } from "./words.js";

const MOST_PRESETS = 6;
// The share by which a rate of a clearly fitter mutant differs.
const ADVANTAGE = 0.5;

/** An index for `steady_state`; undefined where the service's own choice is the only one. */
export function pickSteadyState(form, facts, { mustBeStable = true, name = "steady_state", at } = {}) {
  const { withCells, stable, steady, isAnalysed } = facts;
  if (mustBeStable && isAnalysed && !stable)
    form.note("unstable", "This needs a stable steady state with cells, and none was found in this model.");
  const offered = withCells.filter(({ stability }) => !mustBeStable || stability === "stable");
  if (!offered.length || (offered.length === 1 && stable)) return undefined;
  const choices = offered.map(({ index, total, stability }) => [String(index), `Total ${short(total)}, ${stability}`]);
  return Number(form.select(name, "Steady state", choices, String(steady.index), { at, look: "wide" }));
}

export function pickContinuous(form, { model }) {
  return model.molecules?.length ? form.check("continuous", "Molecules are concentrations, not counted", true) : undefined;
}

export function pickSeed(form) {
  const seed = form.number("seed", "Seed", "", { optional: "any" });
  if (seed > Number.MAX_SAFE_INTEGER) form.refuse("seed", "Give a seed of up to 15 digits.");
  return seed;
}

/** What can be held at a fixed value: processes, and definitions. */
export const freezable = ({ processes, definitions }) => [
  ...new Set([...processes.map(({ id }) => id), ...definitions]),
];

/** The stem cells that a process of theirs adds, or takes away. */
export const stemGain = ({ from, to }, stem) => (stem.includes(from) ? to.filter((state) => stem.includes(state)).length - 1 : 0);

/** The stem cells' feedback, stuck a little on the side of growth. */
export function growthFailure({ pathways, stem }, drift) {
  const own = pathways.filter((process) => stemGain(process, stem));
  return own.slice(0, MOST_PRESETS).map((process) => [process.id, 1 + drift * Math.sign(stemGain(process, stem))]);
}

/** Faster self-renewal, with or without feedback. */
export function fasterRenewal({ processes, stem }, drift = ADVANTAGE) {
  const own = processes.filter((process) => stemGain(process, stem) > 0);
  return own.slice(0, MOST_PRESETS).map((process) => [process.id, 1 + drift]);
}

/** Rows of a name and a number, as an object. `usual(name)` is the number that a new row starts with. */
export function pickValues(form, name, label, { names, what, unit, usual, at, ...options }) {
  if (!names.length) return {};
  const seen = new Set();
  const entries = form.rows(name, label, { at, ...options }, (row, _, [preset, value] = []) => {
    const picked = form.select(`${row}.name`, what, names, preset ?? names.find((other) => !seen.has(other)));
    if (seen.has(picked)) form.refuse(`${row}.name`, `${picked} is listed twice.`);
    seen.add(picked);
    return [
      picked,
      form.number(`${row}.value`, unit, picked === preset ? value : usual(picked), { at: at + pointer(picked) }),
    ];
  });
  return Object.fromEntries(entries);
}

export const SHAPES = [
  ["sheet", "A sheet"],
  ["ring", "A ring"],
  ["mixed", "Mixed sites"],
];

/** The `reach` and `moves` of a loose space. At first the states in `moving` hop, at the rate `pace`. */
export function pickMovement(form, facts, { reach, moving, pace }) {
  return {
    reach: form.number("reach", "Cells sense within", reach, { at: "/space/reach", hint: "Steps; 0 is their own site" }),
    moves: pickValues(form, "moves", "What moves", {
      names: facts.species,
      what: "State or molecule",
      unit: "Rate of hops to a neighbour",
      usual: () => pace,
      adding: "Add one that moves",
      presets: moving.slice(0, MOST_PRESETS).map((state) => [state, pace]),
      at: "/space/moves",
    }),
  };
}

export function pickFrozen(form, facts, label, presets, at, prefix = "", options = {}) {
  return pickValues(form, `${prefix}freeze`, label, {
    names: freezable(facts),
    what: "Process or definition",
    unit: "× its steady value",
    usual: () => 1,
    adding: "Add a rate",
    presets,
    at,
    ...options,
  });
}

/** `presets` are the rates that are frozen at first. `place` is the pointer to what has the `mutant`. */
export function pickMutant(form, facts, presets, prefix = "", place = "") {
  const isLoss = (id) => facts.processes.some((process) => process.id === id && stemGain(process, facts.stem) < 0);
  const options = {
    unit: "× the normal rate",
    usual: (id) => 1 + (isLoss(id) ? -ADVANTAGE : ADVANTAGE),
    hint: "Each is a multiple of the rate in the steady tissue, and no longer responds to crowding.",
  };
  const mutant = {
    freeze: pickFrozen(form, facts, "Rates that differ in the mutant", presets, `${place}/mutant/freeze`, prefix, options),
    parameters: pickValues(form, `${prefix}parameters`, "Parameters that differ in the mutant", {
      names: facts.adjustable,
      what: "Parameter",
      unit: "The mutant's value",
      usual: (name) => facts.parameters.get(name),
      adding: "Add a parameter",
      at: `${place}/mutant/parameters`,
    }),
  };
  if (!Object.keys({ ...mutant.freeze, ...mutant.parameters }).length)
    form.refuse(`${prefix}freeze`, "Add a rate or a parameter in which the mutant differs.");
  return mutant;
}

/** Undefined for all states. */
export function pickCounted(form, { model }, prefix, place) {
  if (model.states.length === 1) return undefined;
  const counted = form.checks(`${prefix}counted`, "Cells that are counted", model.states, model.states, {
    at: `${place}/counted`,
  });
  if (!counted.length) form.refuse(`${prefix}counted`, "Tick at least one.");
  return counted.length < model.states.length ? counted : undefined;
}
