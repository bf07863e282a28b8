// What the forms need to know of a model, to offer its parts and to choose their defaults.

import { measuredTimes } from "./fitted.js";
import { rounded } from "./words.js";

const FALLBACK_TIME = 2;

/** The time that the slowest motion about a steady state takes. */
function timeScale(steady) {
  const speeds = steady?.eigenvalues.map(({ re, im }) => Math.hypot(re, im)) ?? [];
  const moving = speeds.filter((speed) => speed > 1e-7 * Math.max(...speeds));
  // Along a line of steady states nothing pulls back, and the drift there is slower than any of these.
  return moving.length ? rounded((moving.length < speeds.length ? 4 : 1) / Math.min(...moving), 1) : FALLBACK_TIME;
}

/** A power of ten that gives a thousand cells or so, and more where a state would have only a few. */
function volumeFor(model, start, steady) {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const initial = sum(model.states.map((state) => start?.[state] ?? 0));
  if (initial) return initial >= 100 ? 1 : 10 ** Math.round(3 - Math.log10(initial));
  if (!steady) return 1000;
  const rarest = Math.min(...model.states.map((state) => steady.densities[state]).filter(Boolean));
  const wanted = Math.min(Math.max(1000 / steady.total, 50 / rarest), 1e5 / steady.total);
  return rounded(10 ** Math.round(Math.log10(wanted)), 1);
}

/** The parameters that are numbers of stages. */
export const stageParameters = ({ processes }) =>
  new Set(processes.map(({ stages }) => stages).filter((stages) => typeof stages === "string"));

/** Parts of the analysis may be missing. The defaults are then poorer, and the forms still work. */
export function factsOf({ file: { model, interventions }, analysis: { lineage, steadyStates } }) {
  const withCells = (steadyStates?.steady_states ?? [])
    .map((steady, index) => ({ ...steady, index }))
    .filter((steady) => steady.total > 0);
  const stable = withCells.findLast((steady) => steady.stability === "stable");
  const steady = stable ?? withCells.at(-1);
  const apexes = lineage?.cell_types.filter((type) => type.apex).map((type) => type.states) ?? [];
  const processes = lineage?.model.processes ?? model.processes.filter((process) => process.id);
  const responding = new Set(lineage?.feedback.map((link) => link.process));
  return {
    model,
    interventions,
    species: [...model.states, ...(model.molecules ?? [])],
    parameters: new Map(Object.entries(model.parameters ?? {})),
    // The names of those that can take any value, and change in a scan, a treatment or a mutant.
    adjustable: Object.keys(model.parameters ?? {}).filter((name) => !stageParameters(model).has(name)),
    definitions: Object.keys(model.definitions ?? {}),
    processes,
    pathways: processes.filter((process) => responding.has(process.id)),
    apexes,
    // The highest cell type that has cells.
    stem: apexes.find((states) => steady?.densities[states[0]]) ?? apexes[0] ?? [model.states[0]],
    isAnalysed: Boolean(steadyStates),
    withCells,
    stable,
    steady,
    time: timeScale(steady ?? steadyStates?.steady_states[0]),
    // After a fit, the times of its data.
    measuredTimes: measuredTimes(model),
    units: model.units,
    volume: model.volume ?? volumeFor(model, lineage?.initial, steady),
  };
}
