import { pickClone } from "./pick-clone.js";
import { pickSeed, pickSteadyState } from "./pickers.js";
import { counted, listed, moment, percent, rounded, short, timed } from "./words.js";

const MOST_TOLD = 6;
const ASYMMETRIES = {
  invariant: "keeps its number of cells at every event (invariant asymmetry)",
  population: "gains and loses cells, in balance only on average (population asymmetry)",
};

function ask(form, facts) {
  const route = form.switch("method", "Method", [
    ["clone-sizes", "Compute"],
    ["jobs/clones", "Simulate"],
  ]);
  const body = {
    model: facts.model,
    times: form.numbers(
      "times",
      timed("Times after labelling", facts.units),
      facts.measuredTimes ?? [1, 3, 10].map((factor) => rounded(factor * facts.time, 2)),
      { look: "wide" },
    ),
    max_size: form.number("max_size", "Largest size", 100),
    min_size: form.number("min_size", "Smallest that is scored", "", { optional: "any" }),
    ...(route === "jobs/clones" && { runs: form.number("runs", "Clones", 2000), seed: pickSeed(form) }),
    steady_state: facts.pathways.length ? pickSteadyState(form, facts, { mustBeStable: false }) : undefined,
    ...pickClone(form, facts, "", "", { isWellMixed: route === "jobs/clones" }),
  };
  return { route, body };
}

function tell(result) {
  const { times, survival, mean_surviving: means, beyond, probabilities, asymmetry, runs, scored } = result;
  const { niche, fixed } = result;
  const [unit, units] = niche?.parts ? ["part", `of ${niche.parts} parts`] : ["cell", "cells"];
  const at = (index) =>
    `At ${moment(times[index], result.provenance.units)}, ${percent(survival[index])} of the clones survive` +
    (means[index] === null ? "." : `, with ${short(means[index], 3)} ${units} on average.`);
  const last = times.length - 1;
  const views = { probabilities: "Clone sizes", survival: "Survival and mean size" };
  return {
    words: [
      at(last),
      niche && `By then ${percent(fixed[last])} of all clones have taken the whole niche.`,
      scored &&
        `${percent(scored.share[last])} of all clones then have ${counted(scored.min_size, unit)} or more` +
          (scored.mean_size[last] === null ? "." : `, with ${short(scored.mean_size[last], 3)} on average.`),
      ...[...times.keys()].slice(0, Math.min(last, MOST_TOLD)).map(at),
      beyond[last] > 0.01 * survival[last] &&
        `At the last time, ${percent(beyond[last] / survival[last])} of the survivors have more than ${probabilities[0].length - 1} ${unit}s. Raise the largest size to see them.`,
      asymmetry && `The self-renewing type, ${listed(result.self_renewing)}, ${ASYMMETRIES[asymmetry]}.`,
      runs && `From ${counted(runs, "simulated clone")}, with the seed ${result.seed}.`,
    ],
    plots: {
      overview: `Distribution, mean size and ${niche ? "fixation" : "scaling"}`,
      ...views,
      ...(niche && { fixed: "Clones that fill the niche" }),
    },
    tables: { survival: views.survival, probabilities: views.probabilities },
  };
}

export default {
  id: "clones",
  routes: ["clone-sizes", "jobs/clones"],
  label: "Lineage tracing",
  title: "What will lineage tracing show?",
  about: "One cell of the steady tissue is labelled, and its descendants are counted.",
  ask,
  tell,
};
