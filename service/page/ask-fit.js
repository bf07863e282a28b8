import { cloneViews, KINDS } from "./data-kinds.js";
import { noteTimes, offer } from "./fitted.js";
import { pointer } from "./form.js";
import { pickEstimate, validBounds } from "./pick-estimate.js";
import { keeper } from "./kept-fits.js";
import { describePredictions, pickPredictions } from "./pick-planned.js";
import { Spreadsheet } from "./spreadsheet.js";
import { FATES, listed, pValue, short } from "./words.js";

const MOST_AT_FIRST = 3;
const NO_PARAMETERS = "This model has no parameters to fit. In the editor, type a name in place of a rate's number.";

let spreadsheet;

export const takeData = (file) => spreadsheet.take(file.name, file.arrayBuffer());

/** Those of one file that go into the fit. */
function pickSets(form, { name: file, data }, isOneOfSeveral) {
  const titles = data.map((set, index) => `${index + 1}. ${set.name ?? file}`);
  const label = isOneOfSeveral ? `Data sets of ${file} to fit` : "Data sets to fit";
  // Several sets may be a mutant and its control, so they are pooled only by choice.
  const ticked = data.length > 1 ? form.checks(`${file}.sets`, label, titles, titles.slice(0, 1)) : titles;
  if (!ticked.length) form.refuse(`${file}.sets`, "Tick at least one.");
  const nameOf = (set) => (set.name && isOneOfSeveral ? `${set.name} of ${file}` : (set.name ?? file));
  return data
    .map((set, index) => ({ ...set, prefix: `${file}.${index}.`, name: nameOf(set).slice(0, 200) }))
    .filter((_, index) => ticked.includes(titles[index]));
}

function ask(form, facts) {
  const { parameters } = facts;
  form.include("spreadsheet", spreadsheet.element);
  if (!parameters.size) return form.note("none", NO_PARAMETERS);
  const files = spreadsheet.read;
  if (!files.length) return undefined;
  const sets = files.flatMap((file) => pickSets(form, file, files.length > 1));

  const names = [...parameters.keys()];
  const fitted = form.checks(
    "estimate",
    "Parameters to fit",
    names,
    names.filter((name) => parameters.get(name)).slice(0, MOST_AT_FIRST),
    { ticksNew: true },
  );
  if (!fitted.length) form.refuse("estimate", "Tick at least one.");
  const valid = validBounds(
    form,
    "bounds",
    facts.model,
    fitted.filter((name) => facts.adjustable.includes(name)),
  );
  const estimate = new Map(
    fitted.map((name) => {
      const isStages = !facts.adjustable.includes(name);
      return [name, pickEstimate(form, name, parameters.get(name), { isStages, valid: valid.get(name) })];
    }),
  );

  const data = sets.map(({ prefix, ...set }, index) => {
    const place = pointer("data", index);
    return form.group(prefix, `The experiment behind ${set.name}`, { at: place }, () => {
      const experiment = KINDS[set.kind].pick(form, facts, set, prefix, place, estimate);
      const own = index
        ? form.checks(`${prefix}own`, "Fitted for this set alone", fitted, [], { at: `${place}/parameters` })
        : [];
      const estimateOf = (name) => `${name} in ${set.name}`.slice(0, 200);
      for (const name of own) estimate.set(estimateOf(name), estimate.get(name));
      return { ...set, ...experiment, parameters: Object.fromEntries(own.map((name) => [name, estimateOf(name)])) };
    });
  });
  const predict = pickPredictions(form, facts, data);
  // So that the answer's axes have it.
  const time = facts.units?.time ?? spreadsheet.unit;
  const model = time ? { ...facts.model, units: { ...facts.units, time } } : facts.model;
  const body = { model, estimate: Object.fromEntries(estimate), data, predict };
  return { route: "jobs/fit", body, doubts: spreadsheet.doubts };
}

function describeEstimate([name, estimate]) {
  const { value, at_bound: isAtBound, animals_differ: doAnimalsDiffer } = estimate;
  const [interval, ends] = doAnimalsDiffer
    ? [estimate.interval_between_animals, estimate.ends_between_animals]
    : [estimate.interval, estimate.ends];
  const [low, high] = interval.map((end) => end !== null && short(end, 3));
  const lacking = ["lower", "upper"].map((word, side) =>
    ends?.[side] === "undetermined" ? `the search for the ${word} end gave up` : `the data give no ${word} end`,
  );
  const range =
    low && high
      ? `from ${low} to ${high}`
      : high
        ? `at most ${high}; ${lacking[0]}`
        : low
          ? `at least ${low}; ${lacking[1]}`
          : ends?.includes("undetermined")
            ? listed(lacking)
            : "the data do not fix it";
  return `${name} = ${short(value, 3)}${isAtBound ? ", which is one of its bounds" : ""}. At 95%${doAnimalsDiffer ? ", between animals" : ""}: ${range}.`;
}

function describeGoodness({ name, goodness }) {
  if (!goodness) return `${name} has too few data for a test of fit.`;
  return `${name}: the test of fit ${goodness.p_value < 0.01 ? "rejects" : "does not reject"} the model (${pValue(goodness.p_value)}).`;
}

function tell(result, asked) {
  const { estimates, verdicts, data, model } = result;
  noteTimes(asked.body);
  const best = Object.entries(estimates).map(([name, { value }]) => `${name} = ${short(value, 3)}`);
  const fates = verdicts.map((verdict) => FATES[verdict]);
  // A result that an earlier version stored has none.
  const { predictions = [] } = result;
  const predicted = predictions.length ? { predictions: "Predictions" } : {};
  const clones = cloneViews(asked.body.data);
  const isUnsettled = verdicts.filter((verdict) => verdict !== "undetermined").length > 1;
  return {
    words: [
      `The best fit has ${listed(best)}.`,
      ...Object.entries(estimates).map(describeEstimate),
      ...data.map(describeGoodness),
      ...describePredictions(predictions, model.units),
      fates.length === 1 && `At all values that were tried within those intervals, the tissue ${fates[0]}.`,
      fates.length > 1 &&
        `${isUnsettled ? "The data do not settle the verdict. " : ""}At the best fit the tissue ${fates[0]}; within the intervals it also ${listed(fates.slice(1), "or")}.`,
      `The log-likelihood is ${short(result.log_likelihood, 6)}, and the AIC ${short(result.aic, 6)}.`,
    ],
    plots: {
      fit: "Data and fit",
      ...clones.plots,
      profiles: "How well each parameter is fixed",
      residuals: "Residuals",
      ...predicted,
    },
    tables: { estimates: "Estimates", fit: "Data and fit", ...clones.tables, profiles: "Profiles", ...predicted },
    controls: keeper(asked),
    ...offer("Go on with the fitted model", asked, model),
  };
}

export default {
  id: "fit",
  routes: ["jobs/fit"],
  label: "Fit to data",
  title: "Which rates do my clones, time courses or labels imply?",
  about: "Reads your spreadsheet, and finds the parameters that explain it best.",
  // How the data were taken holds for a rival model too.
  lasting: /^(?!estimate\.|predict\.).*\.(sets|min_size|start|space|sites|parts|delay|noise|measure|scale)$/,
  start: (panel, form, changed) => (spreadsheet = new Spreadsheet(panel, form, changed)),
  ask,
  tell,
};
