"""Writes a model's stages out as states of their own."""

SEPARATOR = "__"


def without_stages(model):
    """S becomes S__0, S__1 and so on, and a definition of their sum. New cells enter the first."""
    counts = {p["from"]: p["stages"] for p in model["processes"] if p.get("stages", 1) > 1}

    def stages_of(name):
        return [f"{name}{SEPARATOR}{k}" for k in range(counts[name])] if name in counts else [name]

    processes = []
    for process in model["processes"]:
        name, count = process["from"], process.get("stages", 1)
        stages = stages_of(name)
        for k, stage in enumerate(stages):
            products = [stages_of(product)[0] for product in process["to"]]
            if k + 1 < count:
                products = [stages[k + 1]]
            elif count == 1 and name in process["to"]:
                products[process["to"].index(name)] = stage
            rate = f"{count}*({process['rate']})" if count > 1 else process["rate"]
            processes.append({"id": process.get("id"), "from": stage, "to": products, "rate": rate})
    return model | {
        "states": [stage for name in model["states"] for stage in stages_of(name)],
        "processes": processes,
        "definitions": model.get("definitions", {}) | {name: "+".join(stages_of(name)) for name in counts},
    }
