"""Models with answers in closed form."""

# S(t) = S(0) exp(-k t).
DECAY = {
    "states": ["S"],
    "parameters": {"k": 1},
    "processes": [{"id": "loss", "from": "S", "to": [], "rate": "k"}],
    "initial": {"S": 100},
}
# Steady at S = K, with the eigenvalue -1/2.
LOGISTIC = """\
states: [S]
parameters: {K: 40}
processes:
  - {id: divide, from: S, to: [S, S], rate: 2/(1 + rho/K)}
  - {id: loss, from: S, to: [], rate: 1}
"""
# Hours of work for the three-state example.
ENDLESS = {"initial": "steady", "volume": 5000, "times": {"end": 500}, "runs": 1_000_000}
