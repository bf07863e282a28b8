// The list of questions, and which of them is open.

import clones from "./ask-clones.js";
import compare from "./ask-compare.js";
import conditions from "./ask-conditions.js";
import course from "./ask-course.js";
import depletion from "./ask-depletion.js";
import design from "./ask-design.js";
import fit from "./ask-fit.js";
import labels from "./ask-labels.js";
import mutant from "./ask-mutant.js";
import noise from "./ask-noise.js";
import patterns from "./ask-patterns.js";
import robustness from "./ask-robustness.js";
import scan from "./ask-scan.js";
import space from "./ask-space.js";
import steady from "./ask-steady.js";
import { byId, element } from "./elements.js";
import { Panel } from "./panel.js";
import { declared, plainQuestion } from "./schema-form.js";
import { recall, remember } from "./storage.js";

const OWN = [
  course,
  steady,
  conditions,
  robustness,
  noise,
  mutant,
  depletion,
  clones,
  space,
  labels,
  fit,
  compare,
  design,
  scan,
  patterns,
];
// The verdict's card shows the lineage.
const shown = new Set(["models/validate", ...OWN.flatMap(({ routes }) => routes)]);
const QUESTIONS = [
  ...OWN,
  ...Object.keys(declared)
    .filter((route) => !shown.has(route))
    .map(plainQuestion),
];

// By id. Any other question comes last.
const GROUPS = {
  Balance: ["holding", "steady-states", "robustness", "scan", "curves", "patterns"],
  Change: ["course", "noise", "mutant", "depletion", "space"],
  Data: ["clones", "labels", "fit", "compare", "design"],
};

function grouped() {
  const others = QUESTIONS.filter(({ id }) => !Object.values(GROUPS).flat().includes(id));
  const named = (ids) => ids.flatMap((id) => QUESTIONS.filter((question) => question.id === id));
  return [
    ...Object.entries(GROUPS).map(([name, ids]) => [name, named(ids)]),
    ...(others.length ? [["More", others]] : []),
  ];
}

/** Opens it, and brings it into view. */
export function turnTo(id) {
  byId("questions").querySelector(`[value="${id}"]`).click();
  byId(id).scrollIntoView();
}

export function startQuestions() {
  const panels = new Map();

  function open(id) {
    remember("question", id);
    for (const [own, panel] of panels) panel.element.hidden = own !== id;
    panels.get(id).redraw();
  }

  const first = QUESTIONS.find(({ id }) => id === recall("question")) ?? QUESTIONS[0];
  function add(question) {
    const choice = element("input", { type: "radio", name: "question", value: question.id, autocomplete: "off" });
    Object.assign(choice, { checked: question === first, onchange: () => open(question.id) });
    const busy = element("small", { hidden: "" }, " running");
    panels.set(question.id, new Panel(question, (isBusy) => (busy.hidden = !isBusy)));
    byId("panels").append(panels.get(question.id).element);
    return element("label", choice, question.label, busy);
  }
  for (const [name, questions] of grouped())
    byId("questions").append(element("span.caption", name), element("div", ...questions.map(add)));
  open(first.id);
}
