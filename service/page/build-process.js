// The editor's processes: a row for each, which opens into its fields.

import { buildRate, dropUnusedParameters, newParameter, setFormula } from "./build-rate.js";
import { arrowOf, put, speciesOf } from "./model-edits.js";

const KINDS = [
  ["division", "Divides"],
  ["transition", "Turns into"],
  ["loss", "Is lost"],
  ["secretion", "Secretes"],
  ["influx", "Is supplied"],
];

// Beside each process: the `key` in its fields' names, whether it `isOpen`, and what is kept of its rate.
let rows = [];

export const forgetRows = () => (rows = []);

function rowAt(index) {
  while (rows.length <= index) rows.push({ key: Math.max(-1, ...rows.map(({ key }) => key)) + 1 });
  return rows[index];
}

function kindOf({ from, to }, { molecules }) {
  if (!from) return "influx";
  if (to?.length === 2 && to[0] === from && molecules?.includes(to[1])) return "secretion";
  return ["loss", "transition"][to?.length ?? 0] ?? "division";
}

/** Its `from` and `to` as that kind. */
function asKind(kind, process, model) {
  const cell = process.from ?? process.to?.[0] ?? speciesOf(model)[0];
  const alike = model.molecules?.includes(cell) ? model.molecules : (model.states ?? []);
  const next = alike[(alike.indexOf(cell) + 1) % alike.length] ?? cell;
  const to = {
    division: [cell, cell],
    transition: [next],
    loss: [],
    secretion: [cell, model.molecules?.[0]],
    influx: [cell],
  };
  return { from: kind === "influx" ? null : cell, to: to[kind] };
}

function buildFate(draft, process, prefix, at) {
  const { model } = draft;
  const [kind, species, to] = [kindOf(process, model), speciesOf(model), process.to ?? []];
  const product = (index, label, choices = species) =>
    draft.select(
      `${prefix}to.${index}`,
      label,
      choices,
      to[index] ?? "",
      (own) => (process.to = Object.assign([...to], { [index]: own })),
      {
        at: `${at}/to/${index}`,
      },
    );
  // A daughter like its mother stays so.
  const setCell = (from) => Object.assign(process, { to: to.map((own) => (own === process.from ? from : own)), from });
  if (kind === "influx") product(0, "Cell");
  else draft.select(`${prefix}from`, "Cell", species, process.from, setCell, { at: `${at}/from` });
  const kinds = KINDS.filter(([own]) => own !== "secretion" || model.molecules?.length);
  const setKind = (own) => Object.assign(process, asKind(own, process, model));
  draft.select(`${prefix}kind`, "What it does", kinds, kind, setKind, { look: "wide" });
  if (kind === "secretion") return product(1, "Molecule", model.molecules);
  for (const index of [...to.keys()].slice(kind === "influx" ? 1 : 0)) product(index, index ? "And" : "Into");
}

function buildProcess(draft, process, index) {
  const [{ form, model }, row, at] = [draft, rowAt(index), draft.at("processes", index)];
  const prefix = `process.${row.key}.`;
  const remove = () => {
    draft.edit(() => {
      model.processes.splice(index, 1);
      rows.splice(index, 1);
      dropUnusedParameters(draft);
    });
    form.focusOn("process.add");
  };
  const title = `${arrowOf(process)}${process.id ? ` (${process.id})` : ""}`;
  draft.drawer(`process.${row.key}`, title, row, { hint: process.rate ?? "", at }, () => {
    form.group(`${prefix}fate`, "", { at: `${at}/to`, look: "fate" }, () => buildFate(draft, process, prefix, at));
    buildRate(draft, process, row, at);
    form.group(`${prefix}rest`, "", { at: "" }, () => {
      draft.name(`${prefix}id`, "Name", process.id, (id) => put(process, "id", id), {
        at: `${at}/id`,
        optional: "none",
      });
      const setStages = (stages) => setFormula(draft, process, "stages", stages.trim());
      if (process.from || process.stages)
        draft.text(`${prefix}stages`, "Stages", process.stages, setStages, { at: `${at}/stages`, optional: "1" });
      form.button(`${prefix}remove`, "Remove", remove, `Remove ${title}`);
    });
  });
}

/** The row that has this pointer's fault. */
export function openRowAt(draft, place) {
  const start = `${draft.at("processes")}/`;
  if (place?.startsWith(start)) rowAt(parseInt(place.slice(start.length))).isOpen = true;
}

export function buildProcesses(draft) {
  const { form, model } = draft;
  function add() {
    const index = model.processes?.length ?? 0;
    rows = rows.slice(0, index);
    for (const row of rows) row.isOpen = false;
    rowAt(index).isOpen = true;
    draft.edit(() => {
      // A state that does nothing yet is likely to be the one meant.
      const from = speciesOf(model).find((name) => !model.processes?.some((own) => own.from === name));
      const process = asKind(index ? "loss" : "division", { from }, model);
      put(model, "processes", [...(model.processes ?? []), process]);
      setFormula(draft, process, "rate", newParameter(model, "k", "1"));
    });
    form.focusOn(`process.${rows[index].key}.fate`);
    document.activeElement.closest("details").scrollIntoView({ block: "nearest" });
  }
  const hint = model.processes?.length ? "" : "Say what the cells do: divide, turn into others, or get lost.";
  form.group("processes", "Processes", { at: draft.at("processes"), look: "section", hint }, () => {
    model.processes?.forEach((process, index) => buildProcess(draft, process, index));
    if (speciesOf(model).length) form.button("process.add", "Add a process", add);
  });
}
