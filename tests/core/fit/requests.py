"""Short ways to write the parts of a fit."""

import numpy as np

TIMES = [0.5, 1, 1.5, 2, 3, 4]


def bounds(**ranges):
    return {name: dict(zip(("low", "high", "start"), own, strict=False)) for name, own in ranges.items()}


def course(values, quantity="S", sd=None, times=TIMES, **fields):
    rows = [
        {"time": time, "quantity": quantity, "value": value, "sd": sd}
        for time, value in zip(times, values, strict=True)
    ]
    return {"kind": "time_course", "values": rows, **fields}


def decay(rate, **fields):
    """100 exp(-rate t), with an sd of 2."""
    return course(100 * np.exp(-rate * np.array(TIMES)), sd=2, initial={"S": 100}, **fields)
