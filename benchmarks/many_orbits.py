"""1,000 orbits for a day under J2 and drag: on one core and on two, their memory, and heyoka's batch mode beside them.

    pip install heyoka
    python -m benchmarks.many_orbits

Run it on an idle machine. It exits with 1 if two cores are under 1.8 times as quick as one.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import dragmodel as dm
from benchmarks.density import best_times, control
from dragmodel.earth.almanac import ROTATION_RATE
from dragmodel.units import DAY, Floats

COUNT, ROUNDS, ACCURACY_M = 1000, 20, 0.1
EPOCH, DAY_OF_YEAR, F107, AP = "2024-03-01", 60.0, 150.0, 15.0
J2 = dm.Gravity(2, order=0)
BODY = dm.Cannonball(100, 1.0, cd=2.2)
FORCES = [J2, dm.Drag(dm.NRLMSISE00(dm.SpaceWeather.constant(F107, F107, AP)), BODY)]


def constellation() -> list[dm.State]:
    random = np.random.default_rng(0)
    return [
        dm.State.from_elements(EPOCH, random.uniform(6778e3, 6978e3), 0.001, *random.uniform(0, [100, 360, 360, 360]))
        for _ in range(COUNT)
    ]


def ours(states: list[dm.State], tolerance_m: float = 1e-3, workers: int = 1) -> Floats:
    arcs = dm.propagate_many(states, DAY, FORCES, tolerance_m=tolerance_m, workers=workers)
    return np.array([arc.r[-1] for arc in arcs if arc is not None])


def heyoka_batches(heyoka: Any, states: list[dm.State], tolerance: float) -> Callable[[int], Floats]:
    """The same forces, in the frame of the Earth's pole, with heyoka's neural fit to NRLMSISE-00 for the density."""
    x, y, z, vx, vy, vz = heyoka.make_vars("x", "y", "z", "vx", "vy", "vz")
    fixed = states[0].in_frame("ITRF")[0]
    starts = np.array([np.concatenate(state.in_frame("TEME")) for state in states])
    angle = np.arctan2(starts[0, 1], starts[0, 0]) - np.arctan2(fixed[1], fixed[0]) + ROTATION_RATE * heyoka.time
    cosine, sine = heyoka.cos(angle), heyoka.sin(angle)
    height, latitude, longitude = heyoka.model.cart2geo([cosine * x + sine * y, cosine * y - sine * x, z], n_iters=2)
    indices = map(heyoka.expression, (F107, F107, AP))
    rho = heyoka.model.nrlmsise00_tn([height / 1e3, latitude, longitude], *indices, DAY_OF_YEAR + heyoka.time / DAY)
    u = [vx + ROTATION_RATE * y, vy - ROTATION_RATE * x, vz]
    drag = -0.5 * BODY.cd * BODY.area_m2 / BODY.mass_kg * rho * heyoka.sqrt(u[0] ** 2 + u[1] ** 2 + u[2] ** 2)
    square = x**2 + y**2 + z**2
    central, oblate = -J2.gm * square**-1.5, 1.5 * J2.zonal(2) * J2.radius**2 / square
    pull = [central * (1 + oblate * (k - 5 * z**2 / square)) * axis for k, axis in ((1, x), (1, y), (3, z))]
    system = [(x, vx), (y, vy), (z, vz), *((v, g + drag * w) for v, g, w in zip((vx, vy, vz), pull, u, strict=True))]
    width = heyoka.recommended_simd_size()
    integrator = heyoka.taylor_adaptive_batch(system, np.ones((6, width)), tol=tolerance, compact_mode=True)

    def run(count: int) -> Floats:
        ends = []
        for first in range(0, count, width):
            integrator.set_time(0.0)
            integrator.state[:] = starts[first : first + width].T
            integrator.propagate_until(DAY)
            ends.append(integrator.state[:3].T.copy())
        return np.concatenate(ends)

    return run


def beside_heyoka(states: list[dm.State]) -> None:
    """Each runs at its loosest setting that keeps 95% of a sample of orbits within 10 cm of its own converged ones."""
    try:
        import heyoka
    except ImportError:
        print("heyoka is not installed")
        return
    sample = 40

    def loosest(ends: Callable[[float], Floats], tightest: float, settings: list[float]) -> tuple[float, Floats]:
        converged = ends(tightest)
        errors = ((setting, np.linalg.norm(ends(setting) - converged, axis=1)) for setting in settings)
        return next(
            (setting for setting, error in errors if np.quantile(error, 0.95) < ACCURACY_M), tightest
        ), converged

    own, our_ends = loosest(partial(ours, states[:sample]), 1e-5, [10, 1, 0.1, 1e-3])
    theirs, their_ends = loosest(
        lambda tolerance: heyoka_batches(heyoka, states[:sample], tolerance)(sample),
        1e-15,
        [1e-11, 1e-12, 1e-13, 1e-14],
    )
    jobs = {"ours": partial(ours, states, own), "heyoka": partial(heyoka_batches(heyoka, states, theirs), COUNT)}
    best = best_times(jobs, 2, time.process_time)
    end = states[0].epoch + DAY
    turned = [dm.State(end, r, [0, 0, 0], "TEME").r for r in their_ends]
    apart = np.median(np.linalg.norm(turned - our_ends, axis=1))
    print(
        f"one core, to 10 cm: ours {best['ours']:.2f} s (tolerance_m={own:g}), heyoka {best['heyoka']:.2f} s "
        f"(tol={theirs:g}, without compiling): {best['heyoka'] / best['ours']:.1f}x. The two densities leave the "
        f"orbits {apart:.0f} m apart in the median"
    )


def memory(states: list[dm.State]) -> None:
    for count, step in [(250, None), (1000, None), (250, 60.0)]:
        tracemalloc.start()
        arcs = dm.propagate_many(states[:count], DAY, FORCES, step=step, tolerance_m=10)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        output = sum(arc.r.nbytes + arc.v.nbytes + arc.seconds.nbytes for arc in arcs if arc is not None)
        print(f"{count:5} orbits, step={step}: {peak / 1e6:.1f} MB at the peak, for {output / 1e6:.1f} MB of states")


def main() -> int:
    states = constellation()
    ours(states[:40], workers=2)
    jobs = {workers: partial(ours, states, workers=workers) for workers in (1, 2)}
    best = best_times(jobs | {("control", workers): partial(control, workers) for workers in (1, 2)}, ROUNDS)
    gain = best[1] / best[2]
    print(f"{COUNT} orbits for a day: {best[1]:.2f} s on one core, {best[2]:.2f} s on two: {gain:.2f}x (target 1.8x)")
    print(f"pure arithmetic gains {best['control', 1] / best['control', 2]:.2f}x")
    memory(states)
    beside_heyoka(states)
    return int(gain < 1.8)


if __name__ == "__main__":
    sys.exit(main())
