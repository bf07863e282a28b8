"""The ensembles that are timed, each as a request to cellfate and as reactions for the other simulators."""

from dataclasses import dataclass

from service.examples import examples


@dataclass(frozen=True)
class Reaction:
    reactants: list[str]
    products: list[str]
    # A number is a mass-action constant. A formula gives the events per unit time, from counts.
    law: float | str

    @property
    def formula(self) -> str:
        return self.law if isinstance(self.law, str) else "*".join([repr(self.law), *self.reactants])


@dataclass(frozen=True)
class Workload:
    model: dict
    cells: dict[str, int]
    volume: float
    end: float
    points: int
    runs: int
    # Simplified: constants are folded, and a rate that is constant is mass action.
    reactions: tuple[Reaction, ...] = ()

    def request(self, **fields) -> dict:
        times = {"end": self.end, "points": self.points}
        body = {"model": self.model, "initial": self.cells, "volume": self.volume, "times": times}
        return body | {"runs": self.runs, "seed": 1} | fields


def example(name: str) -> dict:
    return examples()[name].model_dump(mode="json", exclude_none=True)


def reactions_of(model: dict, laws: list[float | str]) -> tuple[Reaction, ...]:
    processes = zip(model["processes"], laws, strict=True)
    return tuple(Reaction([process["from"]], process["to"], law) for process, law in processes)


_KAPPAS = [0.95, 1.44, 1.71, 2.03, 1.35]
_STEADY_CELLS = {"X1": 2394, "X2": 682, "X3": 1924}
_STEADY_DENSITY = 1.0011018


def three_state_laws(volume: float, strength: float = 0.74) -> list[float | str]:
    area, square = volume**2, "(X1+X2+X3)^2"
    return [
        f"X1*(0.05+{strength * area!r}/({0.57**2 * area!r}+{square}))",
        f"X3*(0.05+{7.79 * area!r}/({2.07**2 * area!r}+{square}))",
        # c + a x^2/(K^2 + x^2) = c + a - a K^2/(K^2 + x^2), which needs the square once.
        f"X1*(3.12-{3.07 * 1.22**2 * area!r}/({1.22**2 * area!r}+{square}))",
        f"X2*(2.33-{2.28 * 0.43**2 * area!r}/({0.43**2 * area!r}+{square}))",
        *_KAPPAS,
    ]


def _scaled(counts: dict[str, int], cells: int) -> dict[str, int]:
    return {name: count * cells // sum(counts.values()) for name, count in counts.items()}


def three_state(cells: int = 5000) -> Workload:
    model, start = example("three-state"), _scaled(_STEADY_CELLS, cells)
    return Workload(model, start, cells, 50, 101, 128, reactions_of(model, three_state_laws(cells)))


def constant_rates() -> Workload:
    """The three-state model with every rate at its steady value."""
    model, square = example("three-state"), _STEADY_DENSITY**2
    rates = [
        0.05 + 0.74 / (0.57**2 + square),
        0.05 + 7.79 / (2.07**2 + square),
        0.05 + 3.07 * square / (1.22**2 + square),
        0.05 + 2.28 * square / (0.43**2 + square),
        *_KAPPAS,
    ]
    for process, rate in zip(model["processes"], rates, strict=True):
        process["rate"] = rate
    return Workload(model, _STEADY_CELLS, 5000, 50, 101, 128, reactions_of(model, rates))


def three_compartment(cells: int = 10_000) -> Workload:
    model, volume = example("three-compartment"), 1.7675e-4 * (cells / 10_000)
    half = volume / model["parameters"]["k"]
    laws = [
        f"S*{0.7 * half!r}/({half!r}+M)",
        f"S*(1-{0.7 * half!r}/({half!r}+M))",
        f"P*{0.25 * half!r}/({half!r}+M)",
        f"P*(0.5-{0.25 * half!r}/({half!r}+M))",
        0.1337,
    ]
    start = _scaled({"M": 8080, "P": 1680, "S": 240}, cells)
    return Workload(model, start, volume, 500, 101, 128, reactions_of(model, laws))


def short_runs() -> Workload:
    model = example("single-progenitor")
    return Workload(
        model, {"A": 1, "B": 0}, 1, 12, 13, 100_000, reactions_of(model, [0.19, 1.52, 0.19, 3.5286])
    )


def ring(states: int, cells: int) -> Workload:
    """One cell type under crowding control, whose states form a ring. Each has a formula of its own."""
    names = [f"X{index}" for index in range(states)]
    processes = []
    for index, name in enumerate(names):
        pace = 1 + index / states
        processes += [
            {"from": name, "to": [name, name], "rate": f"{2 * pace}*hill_down(rho, 1, 2)"},
            {"from": name, "to": [], "rate": pace},
            {"from": name, "to": [names[(index + 1) % states]], "rate": 1},
        ]
    start = dict.fromkeys(names, cells // states)
    return Workload({"states": names, "processes": processes}, start, cells, 250_000 / cells, 11, 128)


def hierarchy(states: int, cells: int) -> Workload:
    """A chain of cell types, each of which feels its own density and feeds the next."""
    names = [f"X{index}" for index in range(states)]
    processes = []
    for index, name in enumerate(names):
        processes += [
            {"from": name, "to": [name, name], "rate": "1.6*hill_down(rho, 1, 2)"},
            {"from": name, "to": [], "rate": 0.8},
            {"from": name, "to": names[index + 1 : index + 2], "rate": 0.2},
        ]
    each = cells // states
    model = {"states": names, "processes": processes}
    return Workload(model, dict.fromkeys(names, each), each, 100_000 / cells, 11, 128)
