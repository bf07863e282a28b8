// What the page knows of each kind of data set.

import { pickLabels } from "./pickers.js";
import { pickStart, pickTreatments } from "./treatments.js";
import { counted, listed, rounded } from "./words.js";

export const distinct = (rows, field) => [...new Set(rows.map((row) => row[field]).filter((own) => own !== undefined))];
const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);
const sizes = (row) =>
  row.or_more ? `${row.size} or more` : row.up_to ? `${row.size} to ${row.up_to}` : String(row.size);

function pickClones(form, facts, { counts }, prefix, place) {
  const smallest = counts.reduce((least, row) => (row.clones ? Math.min(least, row.size) : least), Infinity);
  const hint = "Smaller ones are left out";
  return {
    min_size: form.number(`${prefix}min_size`, "Smallest clone", smallest < Infinity ? Math.max(1, smallest) : 1, {
      at: `${place}/min_size`,
      hint,
    }),
    ...pickLabels(form, facts, prefix, place),
  };
}

/** The rows, with the model's name for each of the file's quantities. */
function pickQuantities(form, { species, definitions }, values, prefix) {
  const known = [...new Set([...species, ...definitions, "total"])];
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

function pickCourse(form, facts, set, prefix, place) {
  const values = pickQuantities(form, facts, set.values, prefix);
  const noises = [
    ["normal", "Of one size"],
    ["lognormal", "In proportion"],
  ];
  const noise = form.select(`${prefix}noise`, "Errors are", noises, "normal", { at: `${place}/noise` });
  const first = Map.groupBy(
    values.filter((row) => !row.time && facts.species.includes(row.quantity)),
    (row) => row.quantity,
  );
  const mean = (rows) => rounded(rows.reduce((sum, row) => sum + row.value, 0) / rows.length, 6);
  const given = first.size ? new Map([...first].map(([name, rows]) => [name, Math.max(0, mean(rows))])) : undefined;
  const usual = facts.model.initial ? "initial" : given || !facts.stable ? "given" : "steady";
  const start = pickStart(form, facts, { prefix, place, given, usual });
  const end = values.reduce((latest, row) => Math.max(latest, row.time), 0);
  return { values, noise, ...start, interventions: pickTreatments(form, facts, start, { prefix, place, end }) };
}

/** `rows` names the field that has them, and `pick` asks how the experiment was done. */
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
  time_course: {
    label: "A time course",
    rows: "values",
    content: (rows) => `${counted(rows.length, "value")} of ${listed(distinct(rows, "quantity"))}`,
    caption: "The values as read",
    columns: ["time", "quantity", "value", "sd"],
    cells: (row) => [row.time, row.quantity, row.value, row.sd ?? null],
    pick: pickCourse,
  },
};
