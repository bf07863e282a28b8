import { factorsOf } from "./factors.js";
import { duration, FATES, listed, rounded, short } from "./words.js";

const MOST_TOLD = 10;
const EVENTS = {
  fold: () => "two steady states meet and vanish",
  hopf: ({ frequency }, units) =>
    `an oscillation starts or ends${frequency ? `, and repeats after ${duration((2 * Math.PI) / frequency, units)}` : ""}`,
  transcritical: ({ states }) =>
    states.length ? `cells of ${listed(states)} appear or die out` : "two steady states cross",
};

/** Round ends about a value. One below 1 may be a probability, and so stays at or below 1. */
function usualRange(value) {
  if (!value) return [0, 1];
  const far = value > 0.25 && value < 1 ? 1 : 4 * value;
  return [value / 4, far].map((end) => rounded(end, 2)).sort((a, b) => a - b);
}

function pickAxis(form, parameters, parameter, prefix, place, points) {
  const [low, high] = usualRange(parameters.get(parameter));
  const end = (name, label, usual, at) =>
    form.number(`${prefix}${name}.${parameter}`, label, usual, { at: place + at });
  return {
    parameter,
    range: [end("low", "From", low, "/range/0"), end("high", "To", high, "/range/1")],
    points: form.number(`${prefix}points`, "Points", points, { at: `${place}/points` }),
    spacing: form.select(
      `${prefix}spacing`,
      "Spacing",
      [
        ["linear", "Even"],
        ["log", "Logarithmic"],
      ],
      "linear",
      { at: `${place}/spacing` },
    ),
  };
}

function ask(form, facts) {
  const factors = factorsOf(facts.model);
  const choices = [...facts.adjustable, ...factors.map(({ name, title }) => [name, title])];
  if (!choices.length) return form.note("none", "This model has no parameters and no processes.");
  const parameter = form.select("parameter", "Parameter", choices, undefined, { look: "wide" });
  const model = factors.find(({ name }) => name === parameter)?.apply() ?? facts.model;
  const parameters = new Map(Object.entries(model.parameters));
  const first = pickAxis(form, parameters, parameter, "", "", 13);
  const others = facts.adjustable.filter((name) => name !== parameter);
  const second =
    others.length &&
    form.group("second", "A second parameter, for a map of verdicts", {}, () => {
      const name = form.select("second.parameter", "Parameter", [["", "None"], ...others], "", {
        at: "/second/parameter",
      });
      return name && pickAxis(form, parameters, name, "second.", "/second", 9);
    });
  return { route: "jobs/scan", body: { model, ...first, second: second || undefined } };
}

/** Where some branch has cells and is stable, merged and in rising order. */
function stableRanges(branches, bifurcations) {
  // A branch's last stable point stops just short of where it changes.
  const end = (value) =>
    bifurcations.find((point) => Math.abs(point.value - value) <= 1e-3 * Math.abs(value))?.value ?? value;
  const steps = branches.flatMap(({ values, total, stability }) =>
    values.slice(1).flatMap((value, index) => {
      const ends = stability.slice(index, index + 2);
      const isStable = ends.includes("stable") && !ends.includes("unstable") && total[index] + total[index + 1] > 0;
      return isStable ? [[values[index], value].map(end).sort((a, b) => a - b)] : [];
    }),
  );
  const ranges = [];
  for (const [low, high] of steps.sort((a, b) => a[0] - b[0])) {
    const last = ranges.at(-1);
    if (last && low - last[1] <= 1e-6 * Math.abs(low)) last[1] = Math.max(last[1], high);
    else ranges.push([low, high]);
  }
  return ranges;
}

function tell({ parameter, branches, bifurcations, blow_ups: blowUps, grid }, { body }) {
  const span = ([low, high]) => `from ${short(low)} to ${short(high)}`;
  const ranges = stableRanges(branches, bifurcations).map(span);
  const verdicts = grid?.verdicts.flat() ?? [];
  const share = (verdict) => `${FATES[verdict]} at ${verdicts.filter((own) => own === verdict).length}`;
  const views = { grid: grid && "Map of verdicts", branches: branches.length && "Steady states" };
  return {
    words: [
      ranges.length
        ? `The tissue has a stable steady state with cells for ${parameter} ${listed(ranges)}.`
        : `No stable steady state with cells was found for any ${parameter} in this range.`,
      `${parameter} was scanned ${span(body.range)}, with the other parameters as in the model.`,
      ...bifurcations
        .slice(0, MOST_TOLD)
        .map((point) => `At ${parameter} = ${short(point.value)}, ${EVENTS[point.kind](point, body.model.units)}.`),
      ...blowUps
        .slice(0, MOST_TOLD)
        .map(
          ({ value, states }) =>
            `Towards ${parameter} = ${short(value)}, the steady density of ${listed(states)} rises without limit.`,
        ),
      grid && `Of the map's ${verdicts.length} points, the tissue ${[...new Set(verdicts)].map(share).join("; ")}.`,
    ],
    plots: views,
    tables: {
      bifurcations: bifurcations.length && "Points of change",
      ...views,
      blow_ups: blowUps.length && "Where it grows without limit",
    },
  };
}

export default {
  id: "scan",
  routes: ["jobs/scan"],
  label: "Parameter scan",
  title: "For which parameter values does it hold?",
  about: "Follows every steady state as a parameter changes, and finds where the tissue's behaviour turns.",
  ask,
  tell,
};
