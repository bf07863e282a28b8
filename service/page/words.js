// Numbers, lists and verdicts as people say them.

const MOST_LISTED = 12;
export const LEAST_P = 0.0001;
// Units of time that take an s. An abbreviation does not.
const NOUN = /\b(second|minute|hour|day|week|month|year|generation|cycle|division|passage|step|unit)s?$/i;

export const rounded = (value, digits) => Number(value.toPrecision(digits));

export function short(value, digits = 4) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-4)) return rounded(value, digits).toExponential().replace("+", "");
  return String(size >= 10 ** digits ? Math.round(value) : rounded(value, digits));
}

export const percent = (share) => `${short(100 * share, 3)}%`;

export const pValue = (value) => (value >= LEAST_P ? `p = ${short(value, 2)}` : `p < ${LEAST_P}`);

/** As in "days", whether the model says that or "day". Empty if it names none. */
export function timeUnit(units, count) {
  const unit = units?.time ?? "";
  return NOUN.test(unit) ? unit.replace(/s?$/i, count === 1 ? "" : "s") : unit;
}

/** As in "12 days", or "a time of 12". */
export const duration = (value, units, digits = 3) =>
  units?.time ? `${short(value, digits)} ${timeUnit(units, rounded(value, digits))}` : `a time of ${short(value, digits)}`;

/** As in "12 days", or "time 12". */
export const moment = (value, units) => (units?.time ? duration(value, units, 4) : `time ${short(value)}`);

export const density = (value, units, digits) => [short(value, digits), units?.density].filter(Boolean).join(" ");

/** A label, with the model's unit of time if it names one. */
export const timed = (label, units) => (units?.time ? `${label} (${timeUnit(units)})` : label);

export const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export function listed(items, joint = "and") {
  const shown =
    items.length > MOST_LISTED ? [...items.slice(0, MOST_LISTED), `${items.length - MOST_LISTED} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} ${joint} ${shown.at(-1)}` : shown.join("");
}

/** A field's name, such as `max_size`, as a label. */
export const sentenceCase = (name) => name.replace(/[_-]/g, " ").replace(/^./, (letter) => letter.toUpperCase());

export const sentences = (text) => text.split(/(?<=\.) (?!\d)/);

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
