// What the page knows of each kind of data set.

import { withParameters } from "./current.js";
import { pickChase, pickLabelled, pickPool } from "./pick-label.js";
import { pickClone, withEstimates } from "./pick-clone.js";
import { pickEstimate, validBounds } from "./pick-estimate.js";
import { pickCounted } from "./pickers.js";
import { pickStart, pickTreatments } from "./treatments.js";
import { counted, listed, rounded } from "./words.js";

export const distinct = (rows, field) => [...new Set(rows.map((row) => row[field]).filter((own) => own !== undefined))];
const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);
const most = (rows, field) => rows.reduce((greatest, row) => Math.max(greatest, row[field]), 0);
const sizes = (row) =>
  row.or_more ? `${row.size} or more` : row.up_to ? `${row.size} to ${row.up_to}` : String(row.size);

// By the estimates of one drawing of the form: the first clones' experiment, which later ones start from.
const firstClones = new WeakMap();

function pickClones(form, facts, { counts, name: setName }, prefix, place, estimate) {
  const smallest = counts.reduce((least, row) => (row.clones ? Math.min(least, row.size) : least), Infinity);
  const hint = "Smaller ones are left out";
  const firstTime = counts.reduce((least, { time }) => (time ? Math.min(least, time) : least), Infinity);
  const estimated = (what, value, bounds, mutated) => {
    const name = `${what} in ${setName}`.slice(0, 200);
    const boundsIn = (values) =>
      validBounds(form, `${prefix}bounds`, withParameters(facts, values).model, Object.keys(values));
    const valid = mutated && boundsIn(mutated.values).get(mutated.name);
    estimate.set(name, pickEstimate(form, name, value, { usual: bounds, valid }));
    return name;
  };
  const like = firstClones.get(estimate);
  const experiment = {
    min_size: form.number(`${prefix}min_size`, "Smallest clone", smallest < Infinity ? Math.max(1, smallest) : 1, {
      at: `${place}/min_size`,
      hint,
    }),
    ...withEstimates(
      form,
      pickClone(form, facts, prefix, place, { like, estimate }),
      prefix,
      firstTime,
      estimated,
      like,
    ),
  };
  if (!like) firstClones.set(estimate, experiment);
  return experiment;
}

/** The rows, with the model's name for each of the file's quantities. */
function pickQuantities(form, names, values, prefix) {
  const known = [...new Set([...names, "total"])];
  const choices = [["", "Choose…"], ...known.map((name) => [`=${name}`, name]), ["skip", "Leave it out"]];
  const meanings = new Map();
  for (const quantity of new Set(values.map((row) => row.quantity))) {
    const name = `${prefix}quantity.${quantity}`;
    const alike =
      known.find((own) => own === quantity) ?? known.find((own) => own.toLowerCase() === quantity.toLowerCase());
    const meaning = form.select(name, `“${quantity}” measures`, choices, alike && `=${alike}`);
    if (!meaning) form.refuse(name, "Say which of the model's quantities this is.");
    if (meaning.startsWith("=")) meanings.set(quantity, meaning.slice(1));
  }
  return values
    .filter((row) => meanings.has(row.quantity))
    .map((row) => ({ ...row, quantity: meanings.get(row.quantity) }));
}

function pickNoise(form, prefix, place) {
  const noises = [
    ["normal", "Of one size"],
    ["lognormal", "In proportion"],
  ];
  return form.select(`${prefix}noise`, "Errors are", noises, "normal", { at: `${place}/noise` });
}

function pickCourse(form, facts, set, prefix, place) {
  const values = pickQuantities(form, [...facts.species, ...facts.definitions], set.values, prefix);
  const noise = pickNoise(form, prefix, place);
  const first = Map.groupBy(
    values.filter((row) => !row.time && facts.species.includes(row.quantity)),
    (row) => row.quantity,
  );
  const mean = (rows) => rounded(rows.reduce((sum, row) => sum + row.value, 0) / rows.length, 6);
  const given = first.size ? new Map([...first].map(([name, rows]) => [name, Math.max(0, mean(rows))])) : undefined;
  const usual = facts.model.initial ? "initial" : given || !facts.stable ? "given" : "steady";
  const start = pickStart(form, facts, { prefix, place, given, usual });
  const end = most(values, "time");
  return { values, noise, ...start, interventions: pickTreatments(form, facts, start, { prefix, place, end }) };
}

function pickLabelCourse(form, facts, set, prefix, place, estimate) {
  const { states } = facts.model;
  const measures = [
    ["share", "The labelled share (fate mapping)"],
    ["signal", "The mean signal (dilution)"],
  ];
  const measure = form.select(`${prefix}measure`, "The values are", measures, "share", { look: "wide" });
  const pools = pickPool(form, facts, { prefix, place });
  const values = pickQuantities(form, [...states, ...Object.keys(pools ?? {})], set.values, prefix);
  const noise = pickNoise(form, prefix, place);
  const estimated = (what, low, high) => {
    const name = `${what} in ${set.name}`.slice(0, 200);
    estimate.set(name, { low, high });
    return name;
  };
  const highest = most(values, "value");
  const units = [
    ["1", "Fractions of 1"],
    ["100", "Percent"],
    ["own", "A unit to be estimated"],
  ];
  const usualUnit = highest <= 1.5 ? "1" : measure === "share" ? "100" : "own";
  const unit = form.select(`${prefix}scale`, "They are in", units, usualUnit, { at: `${place}/scale` });
  const scale = unit === "own" ? estimated("scale", highest / 10, highest * 1000) : Number(unit);
  let labelled = pickLabelled(form, facts, { prefix, place, usual: measure === "share" ? "some" : "all" });
  if (labelled && form.check(`${prefix}efficiency`, "Estimate those shares that are not 0", false))
    labelled = Object.fromEntries(Object.keys(labelled).map((state) => [state, estimated(`labelled ${state}`, 0, 1)]));
  const chase = pickChase(form, facts, { prefix, place, end: most(values, "time") });
  return { values, noise, measure, pools, scale, labelled, ...chase };
}

function pickSingleCells(form, facts, rows, prefix, place) {
  return {
    counted: pickCounted(form, facts, prefix, place),
    labelled: pickLabelled(form, facts, { prefix, place }),
    ...pickChase(form, facts, { prefix, place, end: most(rows, "time") }),
  };
}

const byAnimal = new WeakMap();

/** With a row for each animal and time, the request is a fifth as long. The form is drawn at each key. */
function pickIntensities(form, facts, { values }, prefix, place) {
  if (!byAnimal.has(values)) {
    const groups = Map.groupBy(values, (row) => `${row.time} ${row.animal}`).values();
    byAnimal.set(
      values,
      [...groups].map((rows) => ({ ...rows[0], intensity: rows.map((row) => row.intensity) })),
    );
  }
  const rows = byAnimal.get(values);
  return { values: rows, ...pickSingleCells(form, facts, rows, prefix, place) };
}

const VALUES = {
  content: (rows) => `${counted(rows.length, "value")} of ${listed(distinct(rows, "quantity"))}`,
  caption: "The values as read",
  columns: ["time", "quantity", "value", "standard deviation"],
  cells: (row) => [row.time, row.quantity, row.value, row.sd ?? null],
};

/** The `plots` and `tables` that a fit or a comparison has if some of these data sets are of clones. */
export function cloneViews(data) {
  if (!data.some(({ kind }) => kind === "clones")) return {};
  const tables = { cumulative: "Clones of at least a size", mean_size: "Mean clone size" };
  const inNiche = data.some(({ space }) => space);
  const last = inNiche ? { fixed: "Clones that fill the niche" } : { scaled: "Sizes scaled by their mean" };
  return { tables, plots: { ...tables, ...last } };
}

/** `rows` names the field that has them. `pick` asks how the experiment was done, and may add to the estimates. */
export const KINDS = {
  clones: {
    label: "Clones",
    rows: "counts",
    content: (rows) => counted(sum(rows, "clones"), "clone"),
    caption: "The clones as read",
    columns: ["time", "animal", "size", "clones"],
    cells: (row) => [row.time, row.animal ?? null, sizes(row), row.clones],
    pick: pickClones,
  },
  time_course: { label: "A time course", rows: "values", ...VALUES, pick: pickCourse },
  label_course: { label: "A label's share or signal over time", rows: "values", ...VALUES, pick: pickLabelCourse },
  divisions: {
    label: "Cells by their divisions",
    rows: "counts",
    content: (rows) => `the divisions of ${counted(sum(rows, "cells"), "cell")}`,
    caption: "The cells as read",
    columns: ["time", "animal", "divisions", "cells"],
    cells: (row) => [row.time, row.animal ?? null, sizes({ ...row, size: row.divisions }), row.cells],
    pick: (form, facts, { counts }, prefix, place) => pickSingleCells(form, facts, counts, prefix, place),
  },
  intensities: {
    label: "A label's intensity in single cells",
    rows: "values",
    content: (rows) => `the intensities of ${counted(rows.length, "cell")}`,
    caption: "The cells as read",
    columns: ["time", "animal", "intensity"],
    cells: (row) => [row.time, row.animal, row.intensity],
    pick: pickIntensities,
  },
};
