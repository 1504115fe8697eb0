"""Second against first solves of Pyomo models: python -m benchmarks.pyomo_resolves.

Between solves, each mutable parameter drifts by 1%. Times are CPU milliseconds on one thread.
"""

import argparse
import math
from statistics import median
from time import process_time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_hsd  # noqa: F401
from benchmarks.display import table

DRIFT = 0.01
AGREEMENT = 1e-6  # between the two objectives


def _parameter(values: Any) -> Any:
    data = dict(enumerate(values.tolist()))
    return pyo.Param(range(len(data)), initialize=data, mutable=True)


def transport(size: int, rng: np.random.Generator) -> Any:
    """An LP with long rows. Every cost and demand is a parameter."""
    m, n = pyo.ConcreteModel(), math.isqrt(size)
    m.cost, m.demand = _parameter(rng.uniform(1, 9, n * n)), _parameter(rng.uniform(1, 2, n))
    m.x = pyo.Var(range(n), range(n), bounds=(0, None))
    m.supply = pyo.Constraint(range(n), rule=lambda m, i: sum(m.x[i, :]) <= 2)
    m.need = pyo.Constraint(range(n), rule=lambda m, j: sum(m.x[:, j]) >= m.demand[j])
    m.total = pyo.Objective(expr=sum(m.cost[i * n + j] * x for (i, j), x in m.x.items()))
    return m


def storage(size: int, rng: np.random.Generator) -> Any:
    """An LP with short rows. Prices, demands and a loss in the matrix are parameters."""
    m, hours = pyo.ConcreteModel(), range(size // 2)
    m.price = _parameter(rng.uniform(1, 3, len(hours)))
    m.demand = _parameter(rng.uniform(1, 2, len(hours)))
    m.kept = pyo.Param(initialize=0.9, mutable=True)
    m.buy, m.level = pyo.Var(hours, bounds=(0, 4)), pyo.Var(hours, bounds=(0, 6))
    m.balance = pyo.ConstraintList()
    for t in hours:
        before = m.kept * m.level[t - 1] if t else 0
        m.balance.add(m.level[t] == before + m.buy[t] - m.demand[t])
    m.total = pyo.Objective(expr=sum(m.price[t] * m.buy[t] for t in hours))
    return m


def smoothing(size: int, rng: np.random.Generator) -> Any:
    """A QP whose squares hold no parameter."""
    m = storage(size, rng)
    m.total.set_value(sum(m.buy[t] ** 2 + 0.1 * m.level[t] ** 2 for t in m.buy))
    return m


def tracking(size: int, rng: np.random.Generator) -> Any:
    """A QP whose squares hold parameters, so that its objective is read again."""
    m = storage(size, rng)
    m.total.set_value(sum((m.buy[t] - m.price[t]) ** 2 for t in m.buy))
    return m


def rated(size: int, rng: np.random.Generator) -> Any:
    """The storage LP with a second-order cone for each hour."""
    m = storage(size, rng)
    m.rating = pyo.Constraint(
        m.buy.index_set(), rule=lambda m, t: m.buy[t] ** 2 + m.level[t] ** 2 <= 30
    )
    return m


FAMILIES = (transport, storage, smoothing, tracking, rated)


class CpuTimer(HierarchicalTimer):
    """Pyomo's own timer counts the time of other processes too."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: dict[str, float] = {}

    def start(self, identifier: str) -> None:
        self.seconds[identifier] = -process_time()

    def stop(self, identifier: str) -> None:
        self.seconds[identifier] += process_time()


def timed(solver: Any, model: Any) -> tuple[float, list[float]]:
    """The objective, and the time to read, the time in all and the iterations."""
    timer, started = CpuTimer(), process_time()
    result = solver.solve(model, threads=1, timer=timer).extra_info.result
    whole = process_time() - started
    return result.objective, [1e3 * timer.seconds["translate"], 1e3 * whole, result.iterations]


def compare(model: Any, rng: np.random.Generator, repeats: int) -> list[Any]:
    """Each round solves the same data with a solver that has seen the model and with a new one."""
    solver, rounds = SolverFactory("hsd"), []
    timed(solver, model)
    for _ in range(repeats):
        for parameter in model.component_data_objects(pyo.Param):
            parameter.value *= 1 + DRIFT * rng.uniform(-1, 1)
        (cold, first), (warm, second) = timed(SolverFactory("hsd"), model), timed(solver, model)
        if not math.isclose(cold, warm, rel_tol=AGREEMENT):
            raise SystemExit(f"a first solve gives {cold}, but a second gives {warm}")
        rounds.append([each for pair in zip(first, second, strict=True) for each in pair])
    *times, cold_steps, warm_steps = map(median, zip(*rounds, strict=True))
    return [*times, times[3] / times[2], f"{cold_steps:g} / {warm_steps:g}"]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.pyomo_resolves", description=__doc__)
    parser.add_argument("--size", type=int, default=10_000, help="the number of variables")
    parser.add_argument("--repeats", type=int, default=5, help="the median of so many counts")
    given = parser.parse_args(argv)
    if given.size < 4 or given.repeats < 1:
        parser.error("--size must be at least 4, and --repeats at least 1")
    rng = np.random.default_rng(0)
    rows = [[f.__name__, *compare(f(given.size, rng), rng, given.repeats)] for f in FAMILIES]
    header = ["model", "first read", "second read", "first solve", "second solve", "ratio"]
    print(table([*header, "iterations"], rows), end="")


if __name__ == "__main__":
    main()
