// The names in a formula. The service parses it; here it is only split into words.

// A number comes first, so that the e of 1e5 is no name. A name before a bracket is a function.
const WORD = /(?:\d+\.?\d*|\.\d+)(?:[eE][-+−–]?\d+)?|([\p{XID_Start}_](?:(?!·)\p{XID_Continue})*)(\s*\()?/gu;
const NAME = /^[\p{XID_Start}_](?:(?!·)\p{XID_Continue})*$/u;
export const RESERVED = new Set("rho t exp log sqrt abs sin cos tanh min max if hill_up hill_down".split(" "));

export const isName = (text) => NAME.test(text);

export const namesIn = (formula) => [
  ...new Set([...String(formula ?? "").matchAll(WORD)].flatMap(([, name, call]) => (name && !call ? [name] : []))),
];

export const withName = (formula, old, name) =>
  formula.replace(WORD, (word, own, call) => (own === old && !call ? name : word));

/** Of the same length, with # for all that is between brackets and for the sign of an exponent. Null if they do not pair. */
export function outermost(formula) {
  let depth = 0;
  const signless = formula.replace(WORD, (word, name) => (name ? word : word.replace(/[-+]/, "#")));
  const letters = signless.split("").map((letter) => {
    if (letter === ")" && --depth < 0) depth = NaN;
    const shown = depth ? "#" : letter;
    if (letter === "(") depth++;
    return shown;
  });
  return depth === 0 ? letters.join("") : null;
}
