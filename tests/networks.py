"""The random lineages of Parigini and Greulich (2020), as models."""

import json

from tests.outside import outside_path


def networks(label):
    return json.loads(outside_path("networks", f"{label}.json").read_text())["networks"]


def network_model(network, *, sink=True):
    """The last state collects the dead cells; without `sink`, they are lost."""
    count = network["n_states"] - (not sink)
    return {
        "states": [f"X{state}" for state in range(1, count + 1)],
        "processes": [
            {"from": f"X{source}", "to": [f"X{state}" for state in products if state <= count], "rate": rate}
            for rate, source, *products in network["transitions"] + network["divisions"]
        ],
    }
