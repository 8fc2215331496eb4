"""What the benchmarks share: a row of results, and ways to take the time."""

import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import hsfusion as hf
from hsfusion._crew import Crew
from hsfusion.model.plan import Options, make_plan
from hsfusion.samplers import chains
from hsfusion.samplers.building import normal_model
from hsfusion.samplers.lines import sweep as collapsed
from hsfusion.samplers.trace import new_trace
from hsfusion.samplers.trees import sweep as tree

PLAIN = hf.Horseshoe()


class Row(NamedTuple):
    """One figure. ``target`` is empty, or a bound such as "≤ 5"."""

    what: str
    value: float
    target: str = ""
    detail: str = ""

    @property
    def verdict(self) -> str:
        """Whether the target is met."""
        if not self.target:
            return ""
        bound = float(self.target[1:])
        met = self.value <= bound if self.target[0] == "≤" else self.value >= bound
        return "met" if met else "MISSED"


def seconds(task: Callable[[], Any]) -> float:
    """The wall-clock time of one call."""
    began = time.perf_counter()
    task()
    return time.perf_counter() - began


def by_turns(*tasks: Callable[[], Any], rounds: int = 7) -> list[float]:
    """Each task's median time. They take turns, so that a slow spell of the machine hits all."""
    times = [[seconds(task) for task in tasks] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def whole_fit(y: np.ndarray, **options: Any) -> Callable[[], Any]:
    """A task that does what a user would: a checked fit, and its segments."""

    def task() -> Any:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return hf.fit(y, seed=0, progress=False, **options).segments()

    return task


def sweeper(y: np.ndarray, sweeps: int, graph: Any = None, warmup: int = 200) -> Callable[[], None]:
    """A task that takes one warmed-up chain of the plain horseshoe through recorded sweeps."""
    model, _ = normal_model(
        make_plan(y, Options(graph=graph, prior=PLAIN, chains=1, draws=sweeps)), None
    )
    module, rng = tree if len(model.links) else collapsed, np.random.default_rng(0)
    state, n = module.start(model, [rng])[0], y.size
    trace = new_trace(sweeps, np.empty((1, n)), sweeps)
    module.advance(model, state, trace, -warmup, 0, rng)
    return lambda: module.advance(model, state, trace, 0, sweeps, rng)


def sampling(y: np.ndarray, threads: int | None = None) -> Callable[[], Any]:
    """A task that runs the plain horseshoe's chains, and nothing else."""
    plan = make_plan(y, Options(prior=PLAIN))
    return lambda: chains.run_chains(plan, np.random.default_rng(0), Crew(threads))
