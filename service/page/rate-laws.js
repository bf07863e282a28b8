// The usual kinds of feedback: a rate's formula from its parts, and its parts from the formula.

import { isName, namesIn, outermost } from "./formulas.js";

const SPARSE = "Rate when sparse";
const hill = (label, most, name) => ({
  label,
  parts: { most, scale: "Half way at density", steepness: "Steepness" },
  shape: `${name}({sensed}, {scale}, {steepness})`,
});
const exponential = (label, sign) => ({
  label,
  parts: { most: SPARSE, scale: "Factor e at density" },
  shape: `exp(${sign}{sensed}/{scale})`,
});

/** A rate is `basal + most*shape`. `parts` are the labels of those that a kind has. */
export const FEEDBACK = {
  "hill-down": hill("Falls with crowding: Hill", SPARSE, "hill_down"),
  "linear-down": {
    label: "Falls with crowding: linear",
    parts: { most: SPARSE, scale: "Stops at density" },
    shape: "max(0, 1 - {sensed}/{scale})",
  },
  "exponential-down": exponential("Falls with crowding: exponential", "-"),
  "hill-up": hill("Rises with crowding: Hill", "Rate when crowded", "hill_up"),
  "linear-up": {
    label: "Rises with crowding: linear",
    parts: { most: "Rises by", scale: "For each density of" },
    shape: "{sensed}/{scale}",
  },
  "exponential-up": exponential("Rises with crowding: exponential", ""),
};

// A name, a number, or a formula in one pair of brackets.
const TERM = String.raw`[\p{XID_Continue}.]+(?:(?<=[\d.][eE])[-+]\d+)?|\([^()]*\)`;
const IS_TERM = new RegExp(`^(?:${TERM})$`, "u");

function reader(shape, joint) {
  const escaped = shape.replaceAll(" ", "").replace(/[()+*^]/g, "\\$&");
  const parts = escaped.replace(/\{(\w+)\}/g, `(?<$1>${TERM})`);
  return new RegExp(`^(?:(?<most>.+)${joint})?${parts}$`, "u");
}

const READERS = [
  ...Object.entries(FEEDBACK).map(([kind, { shape }]) => [kind, reader(shape, "\\*")]),
  // Other ways to write one of them.
  ["hill-down", reader("/(1+{sensed}/{scale})", "")],
  ["hill-down", reader("/(1+({sensed}/{scale})^{steepness})", "")],
  ["linear-up", reader("{sensed}", "\\*")],
];

const isProduct = (formula) => /^[^-+]*[^-+*/^]$/.test(outermost(formula.replace(/[−–]/g, "-")) ?? "");
const bare = (part) => (outermost(part)?.match(/^\(#*\)$/) ? part.slice(1, -1) : part);

/**
 * `{kind, sensed, most, scale, steepness, basal}`, where the kind is one of `FEEDBACK`; or the kind "constant" or
 * "formula" alone. `varying` are the names of all that is no parameter.
 */
export function lawOf(rate, varying) {
  const isConstant = (part) => !namesIn(part).some((name) => varying.has(name));
  if (isConstant(rate)) return { kind: "constant" };
  const formula = rate.replace(/\s+/g, "");
  const plus = outermost(formula)?.lastIndexOf("+") ?? -1;
  const basal = formula.slice(0, Math.max(plus, 0));
  for (const [kind, pattern] of READERS) {
    const { sensed, most = "1", scale = "1", steepness = "1" } = formula.slice(plus + 1).match(pattern)?.groups ?? {};
    const isSensed = sensed !== "t" && varying.has(sensed);
    if (isSensed && isProduct(most) && [most, scale, steepness, basal].every(isConstant))
      return { kind, sensed, basal, most: bare(most), scale: bare(scale), steepness: bare(steepness) };
  }
  return { kind: "formula" };
}

export function formulaOf(law) {
  const [basal, most] = [law.basal.trim(), law.most.trim()];
  const term = (part) => (IS_TERM.test(part) || isName(part) ? part : `(${part})`);
  const shape = FEEDBACK[law.kind].shape.replace(/\{(\w+)\}/g, (_, part) => term(law[part].trim()));
  return `${basal && `${basal} + `}${isProduct(most) ? most : `(${most})`}*${shape}`;
}
