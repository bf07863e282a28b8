// The units of time that the service converts.

// For each, a pattern of its spellings.
const SPELLINGS = await (await fetch(new URL("time-units.json", import.meta.url))).json();

export const TIME_UNITS = Object.keys(SPELLINGS);

/** The one that a word spells, or else "". */
export const unitSpelt = (word) => TIME_UNITS.find((unit) => new RegExp(`^(${SPELLINGS[unit]})\\.?$`, "i").test(word)) ?? "";
