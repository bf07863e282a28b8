"""Writes what a user may have pickled. Run it with a release installed, to add that release's file:

python tests/cellfate/pickling.py tests/cellfate/pickled/<commit>.pickle.gz
"""

import gzip
import pickle
import sys
from pathlib import Path

import cellfate

TISSUE = """\
states: [S, D]
parameters: {a: 2, K: 100}
processes:
- {id: divide, from: S, to: [S, S], rate: a/(1 + S/K)}
- {id: commit, from: S, to: [D], rate: 1}
- {id: shed, from: D, to: [], rate: 0.5}
"""
MUTANT = {"freeze": {"divide": 1.1}}


def stored():
    model = cellfate.load(TISSUE)
    values = [{"time": t, "quantity": "S", "value": v, "sd": 3} for t, v in [(1, 66), (2, 77), (4, 92)]]
    return {
        "model": cellfate.load(model.to_dict() | {"interventions": [{"time": 1, "scale": {"S": 0.5}}]}),
        "import_model": cellfate.import_model(TISSUE),
        "import_data": cellfate.import_data("time,size,clones\n1,1,5\n1,2,3\n"),
        "validate": model.validate(),
        "steady_states": model.steady_states(sensitivities=True),
        "conditions": model.conditions(),
        "curves": model.curves(points=5),
        "noise": model.noise(volume=1),
        "robustness": model.robustness(failures=[{"name": "stuck", **MUTANT}], points=5),
        "establishment": model.establishment(mutant=MUTANT),
        "depletion": model.depletion(remove=["S"]),
        "clone_sizes": model.clone_sizes(start="S", times=[1], max_size=5),
        "clones": model.clones(start="S", times=[1], max_size=5, runs=50, seed=1),
        "ode": model.ode(initial={"S": 50}, times=[0, 1]),
        "gillespie": model.gillespie(initial={"S": 50}, times=[0, 1], runs=5, seed=1, keep=1),
        "mutation": model.mutation(mutant=MUTANT, cells=30, runs=5, seed=1, keep=1),
        "scan": model.scan(parameter="a", range=[0.5, 2], points=3),
        "fit": model.fit(estimate={"a": (1.1, 5)}, data={"values": values, "initial": {"S": 50}}, seed=1),
    }


if __name__ == "__main__":
    entries = {name: (value, value.to_dict(), repr(value)) for name, value in stored().items()}
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps(entries), mtime=0))
