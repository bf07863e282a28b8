// Words for the API's fields, columns and values. One that is plain English already needs no entry.

import { sentenceCase } from "./words.js";

/** The label of each on the page. */
const FIELDS = {
  among: "Or only",
  at_start: "Also if so at the start",
  atol: "Absolute tolerance",
  cell_type: "It arises in",
  cells: "Cells",
  continuous: "Molecules are concentrations",
  correlation_time: "Correlation time",
  data: "Data at hand",
  drift_tolerance: "How far each rate may be off",
  end: "End time",
  estimate: "Parameters to fit",
  high: "At most",
  initial: "Start",
  keep: "Single runs to keep",
  low: "At least",
  max_divisions: "Most divisions to list",
  max_events: "Most events in a run",
  max_rho: "Highest density",
  max_size: "Largest size",
  min_size: "Smallest clone",
  mu_range: "Range of the growth parameter",
  observed: "Measured clones",
  once: "Only once",
  rtol: "Relative tolerance",
  sd: "Standard deviation",
  stop_at: "Overgrown at",
  synchronised: "Cells start in step",
  time_unit: "The model's unit of time",
};

/** Where the schema's description is for a programmer. */
const HINTS = {
  data: "Data sets as JSON, as in a fit's request that you have copied.",
  max_divisions: "By default, as many as nearly all cells have.",
  observed: 'To compare with, as in [{"time": 1, "size": 2, "clones": 30}].',
  steady_state: "Its number in the list of steady states. By default the fullest stable one.",
  synchronised: "With stages: all cells start at the first one, and are not spread over them.",
};

/** The page's names for the routes. */
const ROUTES = {
  "clone-sizes": "Lineage tracing",
  conditions: "Does it hold?",
  establishment: "One mutant cell",
  fit: "Fit to data",
  gillespie: "Time course, cell by cell",
  mutation: "One mutant cell, simulated",
  ode: "Time course",
  robustness: "Failing feedback",
};

/** Of tables, and their names. */
const COLUMNS = {
  "": "",
  aic: "AIC",
  beyond: "share beyond those listed",
  cv: "relative spread",
  delta_aic: "AIC above the best",
  df: "degrees of freedom",
  extinct: "died out",
  frequency_at_high: "frequency at the upper end",
  greatest: "peak",
  greatest_at: "time of the peak",
  im: "imaginary part",
  intact_mu: "intact growth parameter",
  least: "nadir",
  least_at: "time of the nadir",
  log_likelihood: "log-likelihood",
  mean_surviving: "mean of the survivors",
  mu: "growth parameter",
  mu_after: "growth parameter after",
  mu_before: "growth parameter before",
  mu_max: "greatest growth parameter",
  mu_min: "least growth parameter",
  mu_prime: "slope of the growth parameter",
  p_value: "p",
  re: "real part",
  regulated_mu: "growth against a signal",
  regulated_rates: "rates against a signal",
  regulated_roots: "signals at which growth is 0",
  rho: "density of the type",
  roots: "densities at which growth is 0",
  weight: "Akaike weight",
};
// The parts of other columns' names.
const SHORT = { sd: "standard deviation", se: "standard error", mu: "growth parameter", min: "least", max: "greatest" };

/** Values, and symbols in sentences. */
const VALUES = {
  b_Q: "b(Q)",
  eta_i: "ηᵢ",
  hopf: "Hopf",
  label_course: "label course",
  mu: "μ",
  others_declining: "all other types are declining",
  routh_hurwitz: "Routh-Hurwitz",
  self_renewing: "self-renewing",
  self_renewing_at_apex: "only an apex renews itself",
  self_renewing_exists: "some type renews itself",
  sufficient_eta: "sufficient η",
  tau_leaping: "tau-leaping",
  three_state: "three-state test",
  time_course: "time course",
};
// They are what one writes in a formula.
const FUNCTIONS = ["hill_up", "hill_down"];

const among = (words, name) => (Object.hasOwn(words, name) ? words[name] : undefined);

export const valueInWords = (value) => among(VALUES, value) ?? value.replaceAll("_", " ");

export const fieldLabel = (field) => among(FIELDS, field) ?? sentenceCase(columnLabel(field));

export const fieldHint = (field) => among(HINTS, field);

export function columnLabel(column) {
  const quantile = column.match(/^q(\d*\.?\d+)$/);
  if (quantile) return `${Number((100 * quantile[1]).toPrecision(6))}% quantile`;
  const parts = column.split("_").map((part) => among(SHORT, part) ?? part);
  return among(COLUMNS, column) ?? parts.join(" ");
}

const routeLabel = (route) => `“${among(ROUTES, route) ?? sentenceCase(route)}”`;

/** A sentence of the service's, which has fields in backticks. `ownNames` are the user's, and stay as they are. */
export function inWords(text, ownNames) {
  const isKept = (name) => ownNames.has(name) || FUNCTIONS.includes(name);
  const ticked = (_, code) => {
    if (code.startsWith("/v1/")) return routeLabel(code.split("/").at(-1));
    if (code === "rho" || FUNCTIONS.includes(code)) return code;
    const [, field, value] = code.match(/^([a-z][a-z_]*)(?:=(.+))?$/) ?? [];
    return field ? `“${fieldLabel(field)}”${value ? ` as ${value}` : ""}` : `“${code.replaceAll('"', "")}”`;
  };
  return text
    .replace(/the `(\w+)` job/g, (_, kind) => routeLabel(kind))
    .replace(/"method": "(\w+)"/g, "$1, under “More options”")
    .replace(/`([^`]*)`/g, ticked)
    .replaceAll("`", "")
    .replace(/(?<![\p{L}\p{N}_.\/-])(?:[a-z]+(?:_[a-zA-Z]+)+|mu)(?![\p{L}\p{N}_(]|\.\w)/gu, (name) =>
      isKept(name) ? name : (among(VALUES, name) ?? name),
    );
}
