import { gainRanges } from "./conditions.js";
import { headline, listed } from "./words.js";

function margins({ steady_state: index, links, unstable_gains: gains }) {
  const essential = links.filter((link) => link.essential).map((link) => link.process);
  return [
    essential.length && `Steady state ${index} is not stable without the feedback on ${listed(essential, "or")}.`,
    gains?.length &&
      `Steady state ${index} is unstable if all feedback together is multiplied by a factor ${gainRanges(gains)}.`,
    gains?.length === 0 && `No common factor on all feedback was found to make steady state ${index} unstable.`,
  ];
}

function tell(result, { body }) {
  const regulated = result.regulation.filter((entry) => entry.links.length);
  const hasShares = regulated.some((entry) => entry.cell_types.length);
  return {
    words: [
      `${headline(result)}.`,
      result.summary,
      result.basis === "proved"
        ? "The verdict is proved."
        : "The verdict rests on computed eigenvalues or time courses.",
      ...regulated.filter((entry) => entry.stability === "stable").flatMap(margins),
    ],
    plots: {
      regulation: regulated.length && "How strong the feedback may be",
      mu: { title: "Growth against density", asked: { route: "curves", body } },
    },
    tables: {
      regulation: regulated.length && "Feedback",
      conditions: "Conditions",
      shares: hasShares && "Each process's share of the control",
      outcomes: "Ends, and starts that lead to them",
    },
  };
}

export default {
  id: "holding",
  routes: ["conditions"],
  label: "Does it hold?",
  title: "Does it hold, from every start?",
  about: "The verdict, which feedback is responsible, and how strong that may be.",
  ask: (form, { model }) => ({ route: "conditions", body: { model } }),
  tell,
};
