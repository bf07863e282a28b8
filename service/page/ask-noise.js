import { pickSteadyState } from "./pickers.js";
import { duration, percent, short } from "./words.js";

function ask(form, facts) {
  const steadyState = pickSteadyState(form, facts);
  const volume = form.number("volume", "Volume", facts.volume, { hint: "Cells = density × volume" });
  const total = (facts.withCells.find(({ index }) => index === steadyState) ?? facts.stable)?.total;
  if (total && volume > 0) form.note("size", `That is a tissue of about ${short(total * volume, 3)} cells.`);
  return { route: "noise", body: { model: facts.model, steady_state: steadyState, volume } };
}

function tell({ total, correlation_time: time, autocorrelation, provenance: { units } }) {
  const memory = autocorrelation && "How long a fluctuation lasts";
  return {
    words: [
      `A tissue of ${short(total.mean)} cells strays by about ${short(total.sd, 3)} cells, or ${percent(total.cv)}.`,
      "That is one standard deviation, by the linear noise approximation.",
      `The slowest fluctuation fades in ${duration(time, units).replace(/\d/, "about $&")}.`,
    ],
    plots: { spread: "Spread of each state", autocorrelation: memory },
    tables: { spread: "Spread of each state", total: "All cells", covariance: "Covariances", autocorrelation: memory },
  };
}

export default {
  id: "noise",
  routes: ["noise"],
  label: "Noise",
  title: "How far does a tissue of this size stray?",
  about: "Cells divide and are lost by chance, so a steady tissue never stands still.",
  ask,
  tell,
};
