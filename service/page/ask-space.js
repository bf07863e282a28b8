import { post } from "./api.js";
import { SHAPES, fasterRenewal, growthFailure, pickMovement, pickMutant, pickSeed, pickSteadyState, stemGain } from "./pickers.js";
import { counted, listed, moment, percent, rounded, short, timed } from "./words.js";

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
// How often a packed cell is replaced in a run. A wound's edge moves by about 0.4 sites in each such time.
const REPLACEMENTS = 30;
const PACKED_WOUND_RADIUS = 6;

/** Whether one state renews itself, with no stages and nothing to treat it. */
const canPack = ({ apexes, stem, processes, interventions }) =>
  apexes.length === 1 &&
  stem.length === 1 &&
  !interventions.length &&
  !processes.some(({ from, stages }) => !from || (from === stem[0] && stages && stages !== 1));

/** The time in which a packed cell is replaced once. It can be far longer than the tissue takes to settle. */
function replacementTime(form, { model, steady, stem, processes, time }) {
  const body = { model, max_rho: steady?.densities[stem[0]] || undefined, points: 2 };
  const fetch = async () => (await post("curves", body)).json();
  const rates = form.later("curves", JSON.stringify(body), fetch)?.cell_types.find(({ states }) => states[0] === stem[0])?.rates;
  const renewal = processes.reduce((sum, own) => sum + Math.max(0, stemGain(own, stem)) * (rates?.[own.id]?.at(-1) ?? 0), 0);
  return renewal > 0 ? 1 / renewal : time;
}

/** In a loose space nothing limits a mutant's growth, so its advantage is smaller. */
function usualMutant(facts, packed) {
  if (packed) return fasterRenewal(facts);
  const failure = growthFailure(facts, 0.1);
  return failure.length ? failure : fasterRenewal(facts, 0.1);
}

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

function pickWounds(form, facts, { shape, sites, packed }, end) {
  const options = { adding: "Add a wound", at: "/interventions", offset: facts.interventions.length };
  const sides = [sites].flat().map((side) => side || 1);
  const sparing = (share) => Object.fromEntries((packed ? facts.stem : facts.model.states).map((state) => [state, share]));
  const usualRadius = Math.min(Math.floor(Math.min(...sides) / 5), packed ? PACKED_WOUND_RADIUS : Infinity);
  return form.rows("wounds", "Wounds", options, (row, at) => {
    const time = form.number(`${row}.time`, "Time", rounded(end / 5, 2), { at: `${at}/time` });
    // All mixed sites are one step apart, so a wound has no place.
    if (shape === "mixed") {
      const spared = form.number(`${row}.spared`, "Share of cells spared", 0.5, { at: `${at}/scale` });
      return { time, scale: sparing(spared), region: { centre: 0, radius: 1 } };
    }
    const centre = (sides.length > 1 ? ["Column", "Row"] : ["Site"]).map((name, axis) =>
      form.number(`${row}.${name.toLowerCase()}`, name, Math.floor(sides[axis] / 2), { at: `${at}/region/centre` }),
    );
    const radius = form.number(`${row}.radius`, "Radius", usualRadius, { at: `${at}/region/radius` });
    return { time, scale: sparing(0), region: { centre: sides.length > 1 ? centre : centre[0], radius } };
  });
}

function ask(form, facts) {
  const shape = form.switch("shape", "The space", SHAPES, "sheet");
  const packed = form.switch("kind", "Each site holds", KINDS, canPack(facts) ? "packed" : "loose") === "packed";
  const sites = pickSites(form, shape, packed);
  const usualEnd = packed ? REPLACEMENTS * replacementTime(form, facts) : 20 * facts.time;
  const end = form.number(packed ? "packed.end" : "loose.end", timed("End time", facts.units), rounded(usualEnd, 2), {
    at: "/times",
  });
  const runs = form.number("runs", "Runs", 1, { hint: "The maps show the first" });
  const seed = pickSeed(form);
  const steadyState = pickSteadyState(form, facts, { mustBeStable: false });
  const { volume, ...loose } = packed ? {} : pickLoose(form, facts);
  const space = { shape, sites, packed, ...loose };
  const mutants = form.check("has_mutants", "Some cells are mutant", false) && {
    mutant_share: form.number("mutant_share", "Their share", shape === "sheet" ? 0.01 : "", { optional: "one cell" }),
    mutant: pickMutant(form, facts, usualMutant(facts, packed)),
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

function describeWounds({ times, total, packed, sites, runs, provenance: { units } }, { interventions }) {
  const made = interventions.filter(({ region, time }) => region && time <= times.at(-1)).map(({ time }) => time);
  if (!made.length) return undefined;
  const [wounds, it] = made.length > 1 ? ["Wounds were", "They"] : ["A wound was", "It"];
  const when = `${wounds} made at ${listed([...new Set(made)].sort((a, b) => a - b).map((time) => moment(time, units)))}.`;
  if (!packed || total.mean.at(-1) === null) return when;
  const closed = times.find((time, index) => time > Math.max(...made) && total.mean[index] === sites);
  if (closed !== undefined) return `${when} ${it} had closed by ${moment(closed, units)}${runs > 1 ? " in every run" : ""}.`;
  const empty = percent(1 - total.mean.at(-1) / sites);
  return `${when} At the end ${empty} of the sites are still empty${runs > 1 ? ", on average" : ""}.`;
}

function tell(result, asked) {
  const { times, total, clones, mutant_share: share, maps, shape, packed, runs, events, seed, fired, provenance } = result;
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
      describeWounds(result, asked.body),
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
