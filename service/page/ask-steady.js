import { counted, density } from "./words.js";

const MOST_TOLD = 8;
const STABILITIES = {
  stable: "stable: it recovers from small disturbances",
  unstable: "unstable: a small disturbance can grow",
  marginal: "marginal: to first order, some disturbance neither grows nor fades",
};

function ask(form, { model, parameters }) {
  const sensitivities =
    parameters.size > 0 && form.check("sensitivities", "Also tell how each parameter moves them", true);
  return { route: "steady-states", body: { model, sensitivities } };
}

function tell({ steady_states: found, complete, provenance: { units } }) {
  const withCells = found.filter((steady) => steady.total > 0);
  const stable = withCells.filter((steady) => steady.stability === "stable").length;
  const count = withCells.every((steady) => steady.isolated)
    ? `${counted(withCells.length, "steady state")} with cells ${withCells.length > 1 ? "were" : "was"} found`
    : "A whole line of steady states was found";
  const describe = ({ total, stability, isolated }, index) =>
    `Steady state ${index}, ${total ? `at a total density of ${density(total, units, 5)}` : "with no cells"}${isolated ? "" : " and one of a line"}, ` +
    `is ${STABILITIES[stability]}.`;
  return {
    words: [
      withCells.length
        ? `${count}, and ${stable || "none"} ${stable > 1 ? "are" : "is"} stable.`
        : "No steady state with cells was found.",
      ...found.slice(0, MOST_TOLD).map(describe),
      found.length > MOST_TOLD && "The table has the rest.",
      complete ? "It is proved that there is no other." : "It is not proved that there is no other.",
    ],
    plots: { densities: withCells.length && "Densities", eigenvalues: found.length && "Eigenvalues" },
    tables: {
      densities: "Densities",
      cell_types: "Cell types",
      eigenvalues: "Eigenvalues",
      sensitivities: found.some((steady) => steady.sensitivities) && "Change with each parameter",
    },
  };
}

export default {
  id: "steady-states",
  routes: ["steady-states"],
  label: "Steady states",
  title: "Where can the tissue rest?",
  about: "All steady states, with no guess to start from.",
  ask,
  tell,
};
