import { pickSpace } from "./pick-niche.js";
import { growthFailure, pickContinuous, pickMutant, pickSeed, pickSteadyState } from "./pickers.js";
import { counted, duration, listed, percent, short } from "./words.js";

const KEPT_RUNS = 100;
// The fields of the other kind of cell are not to be offered.
const NEITHER = { mutant: undefined, cell_type: undefined, invader: undefined };

/** The top of a line that some steady tissue lacks; by choice one that would grow there. */
function likelyInvader({ withCells }) {
  const absent = withCells.flatMap((steady) => steady.cell_types.filter((type) => type.apex && !type.rho));
  return (absent.find((type) => type.mu > 0) ?? absent[0])?.states[0];
}

function pickMutation(form, facts, space) {
  const { model } = facts;
  // In a niche, constant rates need no steady state.
  const steadyState = space && !facts.pathways.length ? undefined : pickSteadyState(form, facts, { mustBeStable: !space });
  const types = [["", "The highest type changed"], ...model.states];
  const cellType =
    facts.apexes[0]?.length === model.states.length
      ? ""
      : form.select("cell_type", "It arises in", types, "", { look: "wide" });
  const mutant = pickMutant(form, facts, growthFailure(facts, 0.1));
  return { mutant, cell_type: cellType || undefined, steady_state: steadyState };
}

function ask(form, facts) {
  const invader = likelyInvader(facts);
  const route = form.switch("method", "Method", [
    ["establishment", "Compute"],
    ["jobs/mutation", "Simulate"],
  ]);
  const cell = form.switch(
    "cell",
    "The cell",
    [
      ["mutant", "A mutant"],
      ["invader", "An invader"],
    ],
    invader && facts.apexes.length > 1 && "invader",
  );
  const runs = route === "jobs/mutation" && {
    cells: form.number(
      "cells",
      "Cells in the tissue",
      Math.min(5000, Math.max(1000, Math.round((facts.steady?.total ?? 0) * facts.volume))),
    ),
    runs: form.number("runs", "Runs", 200),
    seed: pickSeed(form),
    continuous: pickContinuous(form, facts),
  };
  const space = runs ? undefined : pickSpace(form);
  const who =
    cell === "mutant"
      ? pickMutation(form, facts, space)
      : {
          invader: form.select("invader", "Its state", facts.model.states, invader, {
            hint: "One that the tissue lacks",
          }),
        };
  const keep = runs && { keep: Math.max(1, Math.min(Math.floor(runs.runs), KEPT_RUNS)) };
  return { route, body: { model: facts.model, ...NEITHER, ...who, space, ...runs, ...keep } };
}

function tellChance({ probability, mu, states, niche, fixation_time: time }, { body }) {
  const cell = body.invader ? `One cell of ${body.invader}` : `One mutant cell of ${listed(states, "or")}`;
  const odds = probability < 0.3 ? `, or about 1 in ${short(1 / probability, 2)}` : "";
  const inTissue = () => [
    probability
      ? `${cell} establishes with a chance of ${percent(probability)}${odds}.`
      : `${cell} cannot establish in a large tissue.`,
    `While its clone is rare, the growth parameter is ${short(mu, 3)}.`,
  ];
  const inNiche = () => [
    `${cell} takes the whole niche with a chance of ${percent(probability)}${odds}.`,
    `For a cell like its neighbours, that chance is ${percent(1 / niche.sites)}.`,
    time !== null && `Where it happens, it takes ${duration(time, body.model.units)} on average.`,
  ];
  return {
    words: niche ? inNiche() : inTissue(),
    plots: { by_state: "The chance, by the cell's state" },
    tables: { by_state: "The chance, by the cell's state" },
  };
}

function tellRuns(result) {
  const { runs, established, overgrown, settled, extinct, undecided, interval, time_to_takeover: takeover } = result;
  return {
    words: [
      `The clone took over in ${established} of ${counted(runs, "run")}: ${percent(result.probability)}.`,
      `The 95% interval is ${interval.map(percent).join(" to ")}. For a large tissue, theory gives ${percent(result.predicted)}.`,
      `It overgrew the tissue in ${overgrown}, settled in ${settled} and was lost in ${extinct}${undecided ? `; ${undecided} were still open` : ""}.`,
      takeover && `Taking over took ${duration(takeover.mean, result.provenance.units)} on average.`,
      `The seed was ${result.seed}.`,
    ],
    plots: { trajectories: "The tissue and the clone" },
    tables: { outcomes: "Outcomes", trajectories: "Single runs" },
  };
}

export default {
  id: "mutant",
  routes: ["establishment", "jobs/mutation"],
  label: "One mutant cell",
  title: "Can one mutant or leukaemic cell take over?",
  about: "One changed or foreign cell is put into the steady tissue.",
  ask,
  tell: (result, asked) => (asked.job ? tellRuns : tellChance)(result, asked),
};
