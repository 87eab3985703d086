"""The time that a warm fit takes at degree 120, and how it grows with the arc and its spans.

python -m benchmarks.fit

The orbit is simulated, with 2 cm of noise on positions every 30 s. Swarm A's real day is added where it is at hand.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import dragmodel as dm
from benchmarks.shared_arcs import SWARM, SWARM_2019, files, print_row

SPANS = {"cd_span_hours": 3, "empirical_span_hours": 1.5}
CASES = [
    (1, {}),
    (1, SPANS),
    (1, {"cd_span_hours": 0.5, "empirical_span_hours": 0.25}),
    (4, SPANS),
    (14, {}),
    (14, SPANS),
]


def timed(call: Callable[[], dm.Fit], repeats: int) -> tuple[float, dm.Fit]:
    """The least processor time."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = call()
        seconds.append(time.process_time() - began)
    return min(seconds), result


def show(label: str, data: dm.Ephemeris, days: int, options: dict[str, float]) -> None:
    seconds, fit = timed(partial(dm.fit, data, SWARM, hours=24 * days, **options), 3 if days == 1 else 1)
    assert fit.converged
    spans = f"{len(fit.cd)} + {len(fit.empirical) if options else 0}"
    print_row(label, days, len(fit.data), spans, fit.iterations, seconds, seconds / days)


def main() -> None:
    start, true_body = dm.State.from_elements("2024-02-19", 6_850e3, 0.001, 87.4), SWARM.replace(cd=3.1, cr=2.0)
    forces = [*dm.precise_forces(true_body), dm.Drag(dm.Thermo26(), true_body)]
    truth = dm.propagate(start, 14 * 86400.0, forces, step=30.0)
    data = dm.Ephemeris(truth.epoch, np.random.default_rng(0).normal(truth.r, 0.02))
    print_row("Orbit", "Days", "Positions", "Spans: Cd + empirical", "Iterations", "Seconds", "Seconds a day")
    for days, options in CASES:
        show("simulated", data, days, options)
    for path in files(SWARM_2019)[:1]:
        for options in ({}, SPANS):
            show(SWARM_2019, dm.read_ephemeris(path), 1, options)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    main()
