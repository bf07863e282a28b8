import { cloneViews } from "./data-kinds.js";
import { offer } from "./fitted.js";
import { discard, kept } from "./kept-fits.js";
import { listed, pValue, short } from "./words.js";

const TOO_FEW = "Under Fit to data, fit two models or more to the same data, and keep each for comparing.";

function ask(form) {
  const names = [...kept.keys()];
  if (names.length < 2) form.note("few", TOO_FEW);
  if (!names.length) return undefined;
  // By what is left out, so that a fit which is kept later takes part.
  const ticked = form.group("fits", "Fits to compare", { look: "ticks" }, () =>
    names.filter((name) => form.check(`fits.${name}`, name, true)),
  );
  if (ticked.length < names.length) {
    form.button("discard", "Discard the unticked", () => {
      for (const name of names.filter((own) => !ticked.includes(own))) {
        discard(name);
        form.set(`fits.${name}`, true);
      }
    });
  }
  if (names.length < 2) return undefined;
  if (ticked.length < 2) form.refuse("fits", "Tick at least two.");
  return {
    route: "jobs/compare",
    body: { fits: Object.fromEntries(ticked.map((name) => [name, kept.get(name).body])) },
  };
}

function describeTest({ simpler, fuller, held, p_value: chance }) {
  const values = Object.entries(held).map(([name, own]) => `${name} = ${typeof own === "string" ? own : short(own)}`);
  const finding = chance === null ? "" : ` The likelihood-ratio test gives ${pValue(chance)}.`;
  return `“${simpler}” is “${fuller}” with ${listed(values)}.${finding}`;
}

function tell(result, asked) {
  const {
    summary,
    tests,
    ranking: [{ name }],
    fits,
  } = result;
  // Another fit may have been kept under its name since.
  const best = JSON.stringify(kept.get(name)?.body) === JSON.stringify(asked.body.fits[name]) && kept.get(name);
  const alone = best && { title: `“${name}” alone`, asked: best };
  const clones = cloneViews(Object.values(asked.body.fits)[0].data);
  const tables = {
    ranking: "Ranking",
    tests: tests.length && "Tests",
    estimates: "Estimates",
    rivals: "Data and fits",
  };
  return {
    words: [summary, ...tests.map(describeTest)],
    plots: { rivals: "The rivals over the data", fit: alone, ...clones.plots },
    tables: { ...tables, ...clones.tables },
    ...(best && offer(`Go on with “${name}”`, best, fits[name].model)),
  };
}

export default {
  id: "compare",
  routes: ["jobs/compare"],
  label: "Compare fits",
  title: "Which model do my data prefer?",
  about: "Ranks the fits that you have kept, and tests whether a fuller model earns what it adds.",
  ask,
  tell,
};
