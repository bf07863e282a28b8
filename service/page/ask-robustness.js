import { growthFailure, pickFrozen, pickSteadyState } from "./pickers.js";
import { counted, density, FATES, listed, rounded, sentences } from "./words.js";

function ask(form, facts) {
  const steadyState = pickSteadyState(form, facts);
  const search = form.check("search", "Search for the smallest failures that break it", true);
  const drift = search
    ? form.number("drift", "Drift, in %", 5, { hint: "How far off a failed rate may be" })
    : undefined;
  if (drift < 0 || drift > 100) form.refuse("drift", "Give from 0 to 100.");
  const freeze = pickFrozen(
    form,
    facts,
    "One failure to look at: these rates stop responding",
    growthFailure(facts, 0.05),
    "/failures/0/freeze",
  );
  const failures = Object.keys(freeze).length ? [{ name: "your failure", freeze }] : [];
  if (!search && !failures.length) form.refuse("freeze", "Add a rate, or let it search.");
  return {
    route: "robustness",
    body: { model: facts.model, steady_state: steadyState, search, drift: drift && rounded(drift / 100, 12), failures },
  };
}

function tell({ summary, failures: [failure], drift_tolerance: tolerances, minimal_failures: minimal }, { body }) {
  const held = Object.entries(body.failures[0]?.freeze ?? {}).map(([name, factor]) => `${name} × ${factor}`);
  const level = failure?.steady_state ? `, at a total density of ${density(failure.steady_state.total, body.model.units)}` : "";
  return {
    words: [
      body.search &&
        `The search found ${minimal.length ? counted(minimal.length, "way") : "no way"} for failing feedback to break the tissue.`,
      failure && `With your failure, ${listed(held)}, the tissue ${FATES[failure.verdict]}${level}.`,
      ...sentences(summary),
    ],
    plots: {
      drift_tolerance: tolerances.length && "How far each rate may be off",
      mu: failure?.curve && "Growth after your failure",
    },
    tables: {
      minimal_failures: minimal.length && "Smallest failures that break it",
      drift_tolerance: tolerances.length && "How far each rate may be off",
      failures: failure && "Your failure",
      mu: failure?.curve && "Growth after your failure",
    },
  };
}

export default {
  id: "robustness",
  routes: ["robustness"],
  label: "Failing feedback",
  title: "Which failures of feedback break it?",
  about: "A rate that fails no longer responds to density, and stays near its steady value.",
  ask,
  tell,
};
