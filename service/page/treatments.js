// The start of a time course, and the doses and treatments along it.

import { pointer } from "./form.js";
import { freezable, pickSteadyState } from "./pickers.js";
import { rounded, timed } from "./words.js";

const ACTIONS = [
  ["scale", "Multiply cells"],
  ["add", "Add a dose or graft"],
  ["set", "Set a density"],
  ["parameters", "Set a parameter"],
  ["freeze", "Hold a rate"],
  ["watch", "Only note the time"],
];
const AMOUNTS = { scale: "By", add: "Density", set: "Density", parameters: "To", freeze: "× its value then" };
const CROSSINGS = [
  ["<", "When a density falls"],
  [">", "When a density rises"],
];
const CUES = [["time", "At a time"], ["every", "Again and again"], ...CROSSINGS];
// A name that a formula can spell.
const NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;

export function pickDensities(form, { species, stem }, { prefix, place, given = new Map([[stem[0], 1]]) }) {
  const density = (name) =>
    form.number(`${prefix}initial.${name}`, name, given.get(name) ?? 0, { at: place + pointer("initial", name) });
  const entries = form.group(`${prefix}densities`, "Densities at the start", {}, () =>
    species.map((name) => [name, density(name)]),
  );
  return Object.fromEntries(entries);
}

/**
 * Gives `{initial, steady_state, interventions}`, in densities. `prefix` starts the names of the fields, and
 * `place` is the pointer to them. `given` are densities to offer, and `usual` the start to choose at first.
 */
export function pickStart(form, facts, { prefix = "", place = "", given, usual }) {
  const { model, steady } = facts;
  const starts = [
    model.initial && ["initial", "The model's initial densities"],
    steady && ["half", "Half of the steady state"],
    steady && ["steady", "The steady state"],
    ["given", "Densities that I give"],
  ].filter(Boolean);
  const start = form.select(`${prefix}initial`, "Start from", starts, usual, { at: `${place}/initial`, look: "wide" });
  if (start === "initial") return { interventions: [] };
  if (start === "given") return { initial: pickDensities(form, facts, { prefix, place, given }), interventions: [] };
  const halving = { time: 0, scale: Object.fromEntries(model.states.map((state) => [state, 0.5])) };
  return {
    initial: "steady",
    steady_state: pickSteadyState(form, facts, {
      mustBeStable: false,
      name: `${prefix}steady_state`,
      at: `${place}/steady_state`,
    }),
    interventions: start === "half" ? [halving] : [],
  };
}

function pickChange(form, facts, row, at, { volume, continuous }) {
  const { species, parameters, steady, stem } = facts;
  const targets = {
    scale: species,
    add: species,
    set: species,
    parameters: facts.adjustable,
    freeze: freezable(facts),
    watch: species,
  };
  const action = form.select(
    `${row}.action`,
    "Do",
    ACTIONS.filter(([own]) => targets[own].length),
  );
  if (action === "watch") return null;
  const target = form.select(`${row}.target`, "Of", targets[action], stem[0]);
  const usual = {
    scale: 0.5,
    add: rounded((steady?.densities[target] || 2) / 2, 2),
    // A parameter of 0 is most often a drug that is off.
    parameters: parameters.get(target) / 2 || 1,
  };
  const amount = form.number(`${row}.${action}`, AMOUNTS[action], usual[action] ?? 0, { at: `${at}/${action}` });
  if (["parameters", "freeze"].includes(action)) {
    const options = { at: `${at}/duration`, optional: "for good" };
    const duration = form.number(`${row}.duration`, timed("Lasts", facts.units), "", options);
    return { [action]: { [target]: amount }, duration };
  }
  if (!volume || action === "scale") return { [action]: { [target]: amount } };
  if (continuous && facts.model.molecules.includes(target)) return { [action]: { [target]: amount * volume } };
  // A stochastic run takes whole cells.
  const cells = Math.round(amount * volume);
  if (amount > 0 && !cells) form.refuse(`${row}.${action}`, "In this volume, that is less than one cell.");
  return { [action]: { [target]: cells } };
}

function pickCue(form, { species, steady, units }, row, at, end, onlyWatches) {
  const cue = form.select(`${row}.cue`, "When", onlyWatches ? CROSSINGS : CUES);
  const time = (field, label, usual, options) =>
    form.number(`${row}.${field}`, timed(label, units), usual, { at: `${at}/${field}`, ...options });
  const part = (share) => rounded(share * end, 2);
  if (cue === "time") return { time: time("time", "Time", part(0.5)) };
  if (cue === "every") {
    return {
      time: time("time", "First at", part(0.2)),
      every: time("every", "Every", part(0.2)),
      until: time("until", "Until", "", { optional: "the end" }),
    };
  }
  const watched = form.select(`${row}.watched`, "Density of", [
    ["total", "all cells"],
    ...species.filter((name) => NAME.test(name) && name !== "total"),
  ]);
  const level = (watched === "total" ? steady?.total : steady?.densities[watched]) || 1;
  const threshold = form.number(`${row}.threshold`, cue === "<" ? "Below" : "Above", rounded(0.8 * level, 2), {
    at: `${at}/when`,
  });
  const once = form.check(`${row}.once`, "Only once", onlyWatches);
  const after = time("after", "Not before", "", { optional: "the start" });
  const atStart = after === undefined && form.check(`${row}.at_start`, "Also if so at the start", false);
  return { when: `${watched} ${cue} ${threshold}`, once: once || undefined, after, at_start: atStart || undefined };
}

/** All interventions: those of the start, those of the model's file, and the user's. `volume` and `continuous` are a stochastic run's. */
export function pickTreatments(form, facts, start, { prefix = "", place = "", end, volume, continuous }) {
  const fixed = [...start.interventions, ...facts.interventions];
  const options = {
    adding: "Add a treatment",
    at: `${place}/interventions`,
    offset: fixed.length,
    hint: facts.interventions.length ? "The interventions in the model's text act too." : "",
  };
  const own = form.rows(`${prefix}treatments`, "Doses and treatments", options, (row, at) => {
    const change = pickChange(form, facts, row, at, { volume, continuous });
    return { ...change, ...pickCue(form, facts, row, at, end || 1, !change) };
  });
  return [...fixed, ...own];
}
