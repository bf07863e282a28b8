import { SHAPES, pickMovement, pickSteadyState } from "./pickers.js";
import { rounded, sentences } from "./words.js";

function ask(form, facts) {
  const steadyState = pickSteadyState(form, facts, { mustBeStable: false });
  const shape = form.switch("shape", "The space", SHAPES, "ring");
  const sites =
    shape === "sheet"
      ? ["Width", "Height"].map((side, at) => form.number(side.toLowerCase(), side, 100, { at: `/space/sites/${at}` }))
      : form.number("sites", "Sites", 200, { at: "/space/sites" });
  // Slow enough beside the tissue's own pace for a pattern to show.
  const pace = rounded(0.2 / facts.time, 1);
  const space = { shape, sites, ...pickMovement(form, facts, { reach: 5, moving: facts.stem, pace }) };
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
