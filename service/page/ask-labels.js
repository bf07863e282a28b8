import { pickChase, pickLabelled, pickPool } from "./pick-label.js";
import { moment, percent, rounded, short, timed } from "./words.js";

const POINTS = 41;
const MOST_TOLD = 6;

function ask(form, facts) {
  const { model } = facts;
  const usual = facts.measuredTimes?.at(-1) ?? rounded(3 * facts.time, 2);
  const end = form.number("end", timed("End of the chase", facts.units), usual, { at: "/times" });
  const labelled = pickLabelled(form, facts);
  const pools = pickPool(form, facts);
  const times = { end, points: POINTS };
  return { route: "labels", body: { model, times, labelled, pools, ...pickChase(form, facts, { end }) } };
}

function tell({ times, share, signal, divisions }, { body }) {
  const at = ([name, { mean, variance }]) =>
    share[name].at(-1) === null
      ? `${name} has no cells.`
      : mean.at(-1) === null
        ? `${name} has no labelled cells.`
        : `In ${name}, ${percent(share[name].at(-1))} of the cells descend from labelled ones. Their lines have divided ` +
          `${short(mean.at(-1), 3)} ± ${short(Math.sqrt(variance.at(-1)), 2)} times, and the mean signal is ${short(signal[name].at(-1), 3)}.`;
  const [flow, dilution] = [{ share: "Labelled share" }, { signal: "Mean signal" }];
  const views = {
    // With all cells labelled, the share says little.
    ...(body.labelled ? { ...flow, ...dilution } : { ...dilution, ...flow }),
    divisions: "Divisions",
    division_shares: "Cells by their divisions",
  };
  return {
    words: [`The label at ${moment(times.at(-1), body.model.units)}`, ...Object.entries(divisions).slice(0, MOST_TOLD).map(at)],
    plots: views,
    tables: views,
  };
}

export default {
  id: "labels",
  routes: ["labels"],
  label: "Labels",
  title: "How does a label spread and fade?",
  about: "Cells get a label, such as H2B-GFP or a fate mark, and pass it on to their daughters.",
  ask,
  tell,
};
