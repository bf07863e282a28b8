import { pickContinuous, pickSeed } from "./pickers.js";
import { pickStart, pickTreatments } from "./treatments.js";
import { counted, density, listed, moment, percent, rounded, short, timed } from "./words.js";

const POINTS = 201;
const KEPT_RUNS = 10;
const MOST_TOLD = 4;
const CHANGES = ["set", "scale", "add", "parameters", "freeze"];

function ask(form, facts) {
  const kind = form.switch("kind", "Method", [
    ["ode", "On average (ODE)"],
    ["gillespie", "Cell by cell (Gillespie)"],
  ]);
  const end = form.number(
    "end",
    timed("End time", facts.units),
    facts.measuredTimes?.at(-1) ?? rounded((facts.steady?.stability === "unstable" ? 30 : 10) * facts.time, 2),
    { at: "/times" },
  );
  const ensemble = kind === "gillespie" && {
    volume: form.number("volume", "Volume", facts.volume, { hint: "Cells = density × volume" }),
    runs: form.number("runs", "Runs", 100),
    seed: pickSeed(form),
    continuous: pickContinuous(form, facts),
  };
  // Half of such a steady state is another, from which nothing would happen.
  const isOnLine = facts.steady?.isolated === false;
  const start = pickStart(form, facts, { usual: isOnLine && !facts.model.initial && "given" });
  const interventions = pickTreatments(form, facts, start, { end, volume: ensemble.volume, continuous: ensemble.continuous });
  const body = { model: facts.model, initial: undefined, steady_state: undefined, ...start, interventions, times: { end, points: POINTS } };
  if (!ensemble) return { route: "jobs/ode", body };
  // The request's `initial` would be in cells. The model's is in densities for both methods.
  const inModel = typeof start.initial === "object" && {
    model: { ...facts.model, initial: start.initial },
    initial: undefined,
  };
  return {
    route: "jobs/gillespie",
    body: { ...body, ...inModel, ...ensemble, keep: Math.max(1, Math.min(Math.floor(ensemble.runs), KEPT_RUNS)) },
  };
}

/** Of the states that fell noticeably, and rose again. */
function nadirs({ densities, extremes = {}, provenance: { units } }) {
  const hasNadir = ([name, { least, least_at }]) =>
    least !== null && least_at > 0 && least < 0.99 * Math.min(densities[name][0], densities[name].at(-1));
  return Object.entries(extremes)
    .filter(hasNadir)
    .slice(0, MOST_TOLD)
    .map(([name, own]) => `${name} has its nadir of ${density(own.least, units, 3)} at ${moment(own.least_at, units)}.`);
}

const triggerName = (step) =>
  CHANGES.some((part) => Object.keys(step[part] ?? {}).length) ? `The treatment at ${step.when}` : `The watch for ${step.when}`;

function firings({ fired, provenance: { units } }, interventions) {
  const told = interventions.map((step, index) => {
    const own = fired.filter((firing) => firing.intervention === index);
    const often = own.length ? `was set off ${counted(own.length, "time")}, first at ${moment(own[0].time, units)}` : "was never set off";
    return step.when && `${triggerName(step)} ${often}.`;
  });
  return told.filter(Boolean).slice(0, MOST_TOLD);
}

function tellOde(result, { body }) {
  const { times, total, outcome, diverged_at, fired, definitions, extremes, provenance: { units } } = result;
  const known = total.filter((value) => value !== null);
  const views = {
    densities: "Densities",
    mu: "Growth parameter μ",
    definitions: Object.keys(definitions).length && "Definitions",
  };
  return {
    words: [
      outcome === "diverged"
        ? `The tissue grows without limit: it blows up at ${moment(diverged_at, units)}.`
        : `The density of all cells goes from ${short(total[0])} to ${density(total.at(-1), units)} by ${moment(times.at(-1), units)}.`,
      known.length &&
        `At the times shown it lies between ${short(Math.min(...known))} and ${short(Math.max(...known))}.`,
      ...(body.interventions.length ? nadirs(result) : []),
      ...firings(result, body.interventions),
    ],
    plots: views,
    tables: { ...views, extremes: extremes && "Nadirs and peaks", fired: fired.length && "When treatments were set off" },
  };
}

function losses({ lost = {}, mean, molecules }) {
  const shares = Object.entries(lost)
    .filter(([name, own]) => own.at(-1) && !molecules.includes(name) && mean[name].some(Boolean))
    .map(([name, own]) => `${name} in ${percent(own.at(-1))}`);
  return shares.length > 0 && `By then a state is empty in some runs: ${listed(shares)}.`;
}

function tellEnsemble(result, { body }) {
  const { times, total, extinct, runs, stopped_runs, events, seed, fired, definitions, lost, provenance: { units } } = result;
  const [mean, sd] = [total.mean.at(-1), total.sd.at(-1)];
  const views = { statistics: "Mean and spread", total: "All cells", trajectories: "Single runs", lost: lost && "Runs that lost a state" };
  return {
    words: [
      mean === null
        ? `Of ${counted(runs, "run")}, ${stopped_runs} had to be stopped before the end.`
        : `At ${moment(times.at(-1), units)} the tissue has ${short(mean)}${sd === null ? "" : ` ± ${short(sd, 3)}`} cells.`,
      extinct.at(-1) !== null && `It has died out in ${extinct.at(-1) ? percent(extinct.at(-1)) : "none"} of the runs.`,
      losses(result),
      ...fired.map(({ intervention, share, first_time }) => {
        const first = first_time ? `, on average first at ${moment(first_time.mean, units)}` : "";
        const name = triggerName(body.interventions[intervention]);
        return share !== null && `${name} was set off in ${percent(share)} of the runs${first}.`;
      }),
      `${counted(runs, "run")} of ${counted(events, "event")} in all, with the seed ${seed}.`,
    ],
    plots: views,
    tables: {
      ...views,
      definitions: Object.keys(definitions).length && "Definitions",
      fired: fired.length && "When treatments were set off",
    },
  };
}

export default {
  id: "course",
  routes: ["jobs/ode", "jobs/gillespie"],
  label: "Time course",
  title: "How does it change over time?",
  about: "On average or cell by cell, with any doses and treatments.",
  ask,
  tell: (result, asked) => (asked.route === "jobs/ode" ? tellOde : tellEnsemble)(result, asked),
};
