import { pickSteadyState, pickValues } from "./pickers.js";
import { rounded, sentences } from "./words.js";

const SHAPES = [
  ["ring", "A ring"],
  ["sheet", "A sheet"],
  ["mixed", "Mixed sites"],
];

function ask(form, facts) {
  const steadyState = pickSteadyState(form, facts, { mustBeStable: false });
  const shape = form.switch("shape", "The space", SHAPES, "ring");
  const sites =
    shape === "sheet"
      ? ["Width", "Height"].map((side, at) => form.number(side.toLowerCase(), side, 100, { at: `/space/sites/${at}` }))
      : form.number("sites", "Sites", 200, { at: "/space/sites" });
  const reach = form.number("reach", "Cells sense within", 5, { at: "/space/reach", hint: "Steps; 0 is their own site" });
  // Slow enough beside the tissue's own pace for a pattern to show.
  const slow = rounded(0.2 / facts.time, 1);
  const moves = pickValues(form, "moves", "What moves", {
    names: facts.species,
    what: "State or molecule",
    unit: "Rate of hops to a neighbour",
    usual: () => slow,
    adding: "Add one that moves",
    presets: facts.stem.slice(0, 6).map((state) => [state, slow]),
    at: "/space/moves",
  });
  const space = { shape, sites, reach, moves };
  return { route: "patterns", body: { model: facts.model, steady_state: steadyState, space } };
}

export default {
  id: "patterns",
  routes: ["patterns"],
  label: "Patterns",
  title: "Does the tissue stay even in space?",
  about: "Where cells sense crowding at a distance, or a signal outruns them, a tissue can break into clusters.",
  ask,
  tell: ({ summary, modes }) => ({
    words: sentences(summary),
    plots: { growth: modes.length > 1 && "Growth against wavelength" },
    tables: { fastest: "The fastest mode", modes: "All modes" },
  }),
};
