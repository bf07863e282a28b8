// Lets any rate be slid or scanned, by a new parameter that multiplies it.

const spelt = (process) => process.id ?? `${process.from ?? "influx"} → ${process.to.join(" + ") || "∅"}`;

/** For each process: the `name` of its factor, a `title`, and `apply()`, which gives the model with that factor. */
export function factorsOf(model) {
  const taken = new Set([
    ...model.states,
    ...(model.molecules ?? []),
    ...Object.keys({ ...model.parameters, ...model.definitions }),
  ]);
  return model.processes.map((process, index) => {
    let name = `${/^[A-Za-z]\w{0,60}$/.test(process.id ?? "") ? process.id : `process${index + 1}`}_factor`;
    while (taken.has(name)) name += "_";
    taken.add(name);
    const apply = () => ({
      ...model,
      parameters: { ...model.parameters, [name]: 1 },
      processes: model.processes.with(index, { ...process, rate: `${name} * (${process.rate})` }),
    });
    return { name, title: `A factor on ${spelt(process)}`, apply };
  });
}
