// A slider for each parameter.

import { current, on } from "./current.js";
import { button, byId, element, newId, setOptions } from "./elements.js";
import { factorsOf, withFactor } from "./factors.js";
import { stageParameters } from "./facts.js";
import { putNamed } from "./model-edits.js";
import { load, setParameters, showProblem, withChange } from "./source.js";
import { rounded } from "./words.js";

const MOST_AT_FIRST = 12;
const STEPS = 100;
const MOST_STAGES = 64;

// By name. `home` is the value in the text that was read, and `show` moves the slider to a value.
let sliders = new Map();
// Those that the user has added.
const added = new Set();

// From a tenth of the middle value to ten times it, or from -1 to 1 about 0.
function valueAt(step, middle) {
  if (!step) return middle;
  return rounded(middle ? middle * 10 ** ((Math.sign(middle) * step) / STEPS) : step / STEPS, 3);
}

const stepAt = (value, middle) => STEPS * (middle ? Math.sign(middle) * Math.log10(value / middle) : value);

// How a slider's steps and its values go together. A number of stages is whole.
const BY_RATIO = { min: -STEPS, max: STEPS, step: "any", valueAt, stepAt };
const WHOLE = { min: 1, max: MOST_STAGES, step: 1, valueAt: (step) => step, stepAt: (value) => value };

function slider(name, home) {
  const scale = stageParameters(current.file.model).has(name) ? WHOLE : BY_RATIO;
  const id = newId();
  const range = element("input", { id, type: "range", min: scale.min, max: scale.max, "data-parameter": name });
  const exact = element("input", { type: "number", step: scale.step, "aria-label": `Value of ${name}` });
  let middle = home;
  let shown;

  function show(value) {
    if (value === shown) return;
    shown = value;
    if (!(Math.abs(stepAt(value, middle)) <= STEPS + 0.5)) middle = value;
    range.value = scale.stepAt(value, middle);
    range.setAttribute("aria-valuetext", value);
    exact.value = value;
  }
  range.oninput = () => setParameters({ [name]: scale.valueAt(range.valueAsNumber, middle) });
  exact.onchange = () => {
    if (Number.isFinite(exact.valueAsNumber)) setParameters({ [name]: exact.valueAsNumber });
    else exact.value = shown;
  };
  show(home);
  return { home, show, row: element("div.slider", element("label", { for: id, title: name }, name), range, exact) };
}

const parameters = () => new Map(Object.entries(current.file?.model.parameters ?? {}));

function add(name) {
  sliders.set(name, slider(name, parameters().get(name)));
  byId("slider-rows").append(sliders.get(name).row);
}

async function addFactor({ name, index }) {
  const { file } = current;
  const text = await withChange((model) => {
    putNamed(model, "parameters", name, "1");
    model.processes[index].rate = withFactor(model.processes[index].rate, name);
  });
  if (current.isReady && file === current.file) await load(text, { isEdited: true, isAnother: false });
}

function offerMore() {
  setOptions(byId("more-sliders"), [
    ...[...parameters().keys()].filter((name) => !sliders.has(name)).map((name) => [name, name]),
    ...factorsOf(current.file.model).map(({ name, title }) => [name, title]),
  ]);
  byId("more-sliders").hidden = byId("add-slider").hidden = !byId("more-sliders").length;
}

const goHome = () => setParameters(Object.fromEntries([...sliders].map(([name, { home }]) => [name, home])));
const reset = button("Reset", goHome, "button.quiet.reset");
byId("add-slider").after(reset);

byId("add-slider").onclick = async () => {
  const name = byId("more-sliders").value;
  const factor = factorsOf(current.file.model).find((own) => own.name === name);
  added.add(name);
  if (factor) await addFactor(factor).catch(showProblem);
  else if (name) add(name);
  offerMore();
  sliders.get(name)?.row.querySelector("input").focus();
};

on("replace", () => added.clear());
on("read", () => {
  sliders = new Map();
  byId("slider-rows").replaceChildren();
  [...parameters().keys()].filter((name, index) => index < MOST_AT_FIRST || added.has(name)).forEach(add);
  byId("no-sliders").hidden = sliders.size > 0;
  reset.hidden = !sliders.size;
  offerMore();
});
on("change", () => {
  for (const [name, value] of parameters()) sliders.get(name)?.show(value);
});
