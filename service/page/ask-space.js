import { SHAPES, growthFailure, pickMovement, pickMutant, pickSeed, pickSteadyState } from "./pickers.js";
import { counted, moment, percent, rounded, short, timed } from "./words.js";

const POINTS = 51;
const KINDS = [
  ["packed", "One stem cell"],
  ["loose", "A small tissue"],
];
// By whether it is packed: sizes that make a movie in a second or two.
const SIDE = { true: 60, false: 30 };
const ROW = { true: 40, false: 100 };
// In a loose site.
const CELLS = 10;
const STEM_CELLS = 3;

/** Whether one state renews itself, with no stages and nothing to treat it. */
const canPack = ({ apexes, stem, processes, interventions }) =>
  apexes.length === 1 &&
  stem.length === 1 &&
  !interventions.length &&
  !processes.some(({ from, stages }) => !from || (from === stem[0] && stages && stages !== 1));

function pickSites(form, shape, packed) {
  const key = packed ? "packed" : "loose";
  if (shape !== "sheet") return form.number(`${key}.sites`, "Sites", ROW[packed], { at: "/space/sites" });
  return ["Width", "Height"].map((side) =>
    form.number(`${key}.${side.toLowerCase()}`, side, SIDE[packed], { at: "/space/sites" }),
  );
}

function pickLoose(form, facts) {
  const { steady, stem, model } = facts;
  const stemCells = stem.reduce((sum, state) => sum + (steady?.densities[state] ?? 0), 0);
  const usual = steady ? Math.max(CELLS / steady.total, stemCells && STEM_CELLS / stemCells) : facts.volume / 100;
  const volume = form.number("volume", "Volume of a site", rounded(usual, 2), { hint: "Cells = density × volume" });
  return { volume, ...pickMovement(form, facts, { reach: 1, moving: model.states, pace: rounded(0.5 / facts.time, 1) }) };
}

function pickWounds(form, facts, { sites, packed }, end) {
  const options = { adding: "Add a wound", at: "/interventions", offset: facts.interventions.length };
  const sides = [sites].flat().map((side) => side || 1);
  const scale = Object.fromEntries((packed ? facts.stem : facts.model.states).map((state) => [state, 0]));
  return form.rows("wounds", "Wounds", options, (row, at) => {
    const time = form.number(`${row}.time`, "Time", rounded(end / 2, 2), { at: `${at}/time` });
    const centre = (sides.length > 1 ? ["Column", "Row"] : ["Site"]).map((name, axis) =>
      form.number(`${row}.${name.toLowerCase()}`, name, Math.floor(sides[axis] / 2), { at: `${at}/region/centre` }),
    );
    const radius = form.number(`${row}.radius`, "Radius", Math.floor(Math.min(...sides) / 5), { at: `${at}/region/radius` });
    return { time, scale, region: { centre: sides.length > 1 ? centre : centre[0], radius } };
  });
}

function ask(form, facts) {
  const shape = form.switch("shape", "The space", SHAPES, "sheet");
  const packed = form.switch("kind", "Each site holds", KINDS, canPack(facts) ? "packed" : "loose") === "packed";
  const sites = pickSites(form, shape, packed);
  const end = form.number(packed ? "packed.end" : "loose.end", timed("End time", facts.units), rounded((packed ? 30 : 20) * facts.time, 2), {
    at: "/times",
  });
  const runs = form.number("runs", "Runs", 1, { hint: "The maps show the first" });
  const seed = pickSeed(form);
  const steadyState = pickSteadyState(form, facts, { mustBeStable: false });
  const { volume, ...loose } = packed ? {} : pickLoose(form, facts);
  const space = { shape, sites, packed, ...loose };
  const mutants = form.check("has_mutants", "Some cells are mutant", false) && {
    mutant_share: form.number("mutant_share", "Their share", shape === "sheet" ? 0.01 : "", { optional: "one cell" }),
    mutant: pickMutant(form, facts, growthFailure(facts, 0.1)),
  };
  const body = {
    model: facts.model,
    space,
    times: { end, points: POINTS },
    initial: facts.steady && !packed ? "steady" : undefined,
    steady_state: steadyState,
    volume,
    mutant: undefined,
    mutant_share: undefined,
    ...mutants,
    interventions: [...facts.interventions, ...pickWounds(form, facts, space, end || 1)],
    runs,
    seed,
  };
  return { route: "jobs/space", body };
}

function tell({ times, total, clones, mutant_share: share, maps, shape, packed, runs, events, seed, fired, provenance }) {
  const [cells, surviving, size] = [total.mean, clones.surviving, clones.mean_size].map((values) => values.at(-1));
  const hasMaps = maps.times.length > 0;
  const curves = {
    survival: "Survival and mean size of clones",
    sizes: "Clone sizes",
    mutant_share: share && "The mutants' share",
    statistics: "Cells in all sites",
  };
  return {
    words: [
      size && `Of ${counted(clones.founders, "clone")}, ${percent(surviving)} survive, with a mean size of ${short(size, 3)}.`,
      cells === null
        ? "A run had to be stopped before the end."
        : `At ${moment(times.at(-1), provenance.units)} the tissue has ${counted(Math.round(cells), "cell")}.`,
      share && share.at(-1) !== null && `Mutants are ${percent(share.at(-1))} of the cells.`,
      `${counted(runs, "run")} of ${counted(events, "event")} in all, with the seed ${seed}.`,
    ],
    plots: {
      movie: hasMaps && "Movie of the clones",
      density_movie: hasMaps && !packed && "Movie of the density",
      clones: hasMaps && (shape === "sheet" ? "Map of the clones" : "The clones through time"),
      density: hasMaps && (shape === "sheet" ? "Map of the density" : "The density through time"),
      ...curves,
    },
    tables: { ...curves, fired: fired.length && "When treatments were set off" },
  };
}

export default {
  id: "space",
  routes: ["jobs/space"],
  label: "In space",
  title: "How do clones spread through the tissue?",
  about: "Every cell on a sheet or a ring, with mutants and wounds, as a movie.",
  ask,
  tell,
};
