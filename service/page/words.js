// Numbers, lists and verdicts as people say them.

const MOST_LISTED = 12;

export const rounded = (value, digits) => Number(value.toPrecision(digits));

export function short(value, digits = 4) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-4)) return rounded(value, digits).toExponential().replace("+", "");
  return String(size >= 10 ** digits ? Math.round(value) : rounded(value, digits));
}

export const percent = (share) => `${short(100 * share, 3)}%`;

export const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export function listed(items, joint = "and") {
  const shown =
    items.length > MOST_LISTED ? [...items.slice(0, MOST_LISTED), `${items.length - MOST_LISTED} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} ${joint} ${shown.at(-1)}` : shown.join("");
}

/** A field's name, such as `max_size`, as a label. */
export const sentenceCase = (name) => name.replace(/[_-]/g, " ").replace(/^./, (letter) => letter.toUpperCase());

export const sentences = (text) => text.split(/(?<=\.) /);

/** Each follows "the tissue". */
export const FATES = {
  strict: "holds",
  dynamic: "persists, without settling",
  neutral: "is balanced, with no control",
  unbounded: "grows without limit",
  extinct: "dies out",
  undetermined: "has a fate that could not be determined",
};

export function headline({ verdict, outcomes = [] }) {
  const depends = outcomes.length > 1;
  if (verdict === "undetermined") return depends ? "The end depends on the start" : "No verdict could be reached";
  return `The tissue ${FATES[verdict]}${depends ? ", depending on the start" : ""}`;
}
