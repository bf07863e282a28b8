// The fields of a pulse and chase, which the question on labels shares with the fit.

import { pointer } from "./form.js";
import { pickSteadyState } from "./pickers.js";
import { pickDensities, pickTreatments } from "./treatments.js";

/** Undefined if all cells have the label. `usual` is the choice at first: "all" or "some". */
export function pickLabelled(form, { model, stem }, { prefix = "", place = "", usual = "all" } = {}) {
  const choices = [
    ["all", "All cells"],
    ["some", "A share of some states"],
  ];
  const at = `${place}/labelled`;
  if (form.select(`${prefix}pulse`, "The label is put on", choices, usual, { look: "wide" }) === "all") return undefined;
  const share = (state) =>
    form.number(`${prefix}labelled.${state}`, state, Number(state === stem[0]), { at: at + pointer(state) });
  const entries = form.group(`${prefix}labelled`, "Labelled share, from 0 to 1", { at }, () =>
    model.states.map((state) => [state, share(state)]),
  );
  return Object.fromEntries(entries.filter(([, value]) => value !== 0));
}

/** Gives `pools` with one pool, or undefined. */
export function pickPool(form, { model: { states } }, { prefix = "", place = "" } = {}) {
  if (states.length < 2) return undefined;
  const together = form.checks(`${prefix}together`, "Also count together", states, [], { at: `${place}/pools` });
  return together.length > 1 ? { [together.join(" + ").slice(0, 200)]: together } : undefined;
}

/** Gives `{initial, steady_state, interventions}`. `end` is the last time. */
export function pickChase(form, facts, { prefix = "", place = "", end }) {
  const starts = [
    ["steady", facts.pathways.length ? "The steady state" : "The mix that it settles to"],
    ["given", "Densities that I give"],
  ];
  const start = form.select(`${prefix}initial`, "Start from", starts, "steady", { at: `${place}/initial`, look: "wide" });
  const isChosen = start === "steady" && facts.pathways.length;
  const choice = { mustBeStable: false, name: `${prefix}steady_state`, at: `${place}/steady_state` };
  return {
    initial: start === "given" ? pickDensities(form, facts, { prefix, place }) : undefined,
    steady_state: isChosen ? pickSteadyState(form, facts, choice) : undefined,
    interventions: pickTreatments(form, facts, { interventions: [] }, { prefix, place, end }),
  };
}
