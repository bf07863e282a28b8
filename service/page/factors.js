// Lets any rate be slid or scanned, by a new parameter that multiplies it.

import { arrowOf, namesOf } from "./model-edits.js";

export const withFactor = (rate, name) => `${name} * (${rate})`;

/** For each process: its `index`, the `name` of its factor, a `title`, and `apply()`, which gives the model with that factor. */
export function factorsOf(model) {
  const taken = new Set(namesOf(model));
  return model.processes.map((process, index) => {
    let name = `${/^[A-Za-z]\w{0,60}$/.test(process.id ?? "") ? process.id : `process${index + 1}`}_factor`;
    while (taken.has(name)) name += "_";
    taken.add(name);
    const apply = () => ({
      ...model,
      parameters: { ...model.parameters, [name]: 1 },
      processes: model.processes.with(index, { ...process, rate: withFactor(process.rate, name) }),
    });
    return { index, name, title: `A factor on ${process.id ?? arrowOf(process)}`, apply };
  });
}
