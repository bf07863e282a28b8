import { pickSteadyState } from "./pickers.js";
import { sentences } from "./words.js";

function ask(form, facts) {
  const { model, species, processes, stem } = facts;
  // Where cells come from outside, that influx stands for the stem cells.
  const influxes = processes.filter(
    (process) => !process.from && process.to.some((state) => model.states.includes(state)),
  );
  // To remove a tissue's only cell type would leave nothing to see.
  const lost = stem.length < model.states.length ? stem : stem.slice(0, 1);
  const body = {
    model,
    steady_state: pickSteadyState(form, facts),
    remove: form.checks("remove", "Remove all of", species, influxes.length ? [] : lost),
    stop: form.checks(
      "stop",
      "Stop for good",
      processes.map(({ id }) => id),
      influxes.map(({ id }) => id),
    ),
  };
  if (!body.remove.length && !body.stop.length) form.refuse("remove", "Tick a state to remove, or a process to stop.");
  return { route: "depletion", body };
}

export default {
  id: "depletion",
  routes: ["depletion"],
  label: "Lost stem cells",
  title: "What takes the place of lost stem cells?",
  about: "Cells are removed from the steady tissue, or a supply stops, and the tissue is followed to its end.",
  ask,
  tell: (result) => ({
    words: sentences(result.summary),
    plots: { densities: "Before and after" },
    tables: { cell_types: "The fate of each cell type", densities: "Before and after" },
  }),
};
