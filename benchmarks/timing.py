"""Clocks for the benchmarks."""

import time
from collections.abc import Callable


def race(*runs: Callable[[], object], rounds: int = 5) -> list[float]:
    """Return the least seconds of each run. They take turns, so that noise hits all alike."""
    best = [float("inf")] * len(runs)
    for _ in range(rounds):
        for k, run in enumerate(runs):
            start = time.perf_counter()
            run()
            best[k] = min(best[k], time.perf_counter() - start)
    return best
