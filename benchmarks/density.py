"""NRLMSISE-00 with and without its derivatives against pymsis, which has none; its threads, memory and arithmetic.

Run `python -m benchmarks.density` on an idle machine. It exits with 1 if a ratio misses its target.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np
import pymsis

import dragmodel as dm
from benchmarks.operation_count import count_operations
from dragmodel.atmosphere import rows
from dragmodel.atmosphere.msis.routines import daily00, history00
from dragmodel.numerics.blocks import aligned_zeros, block_at
from dragmodel.numerics.lane_ir import WIDTH
from dragmodel.numerics.routine import call

POINTS = 1_000_000
PEER_POINTS = 50_000
"""pymsis runs on the first of them: its cost per point does not fall with more."""
ROUNDS = 9
SPEED_TARGET, THREAD_TARGET, MEMORY_TARGET = 15.0, 1.7, 1.3
FLOAT32_AGREEMENT = 2e-4
AP_MODES = {"daily": 1, "history": -1}
"""With pymsis's switch for each."""


def scattered(count: int) -> tuple[Any, ...]:
    """Each point has its own time in a stormy year, and its own place at 200 to 800 km."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2003-01-01") + rng.integers(0, 365 * 86400, count).astype("timedelta64[s]")
    return times, rng.uniform(-90, 90, count), rng.uniform(-180, 180, count), rng.uniform(200, 800, count)


def best_times(jobs: dict[Any, Callable[[], Any]], rounds: int, clock: Any = time.perf_counter) -> dict[Any, float]:
    """The jobs take turns, so that a busy moment does not fall on one of them alone."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            best[name] = min(best[name], clock() - start)
    return best


def against_pymsis(ap_mode: str) -> bool:
    model, points = dm.NRLMSISE00(dm.SpaceWeather.bundled(), ap_mode=ap_mode), scattered(POINTS)
    times, lat, lon, alt = (values[:PEER_POINTS] for values in points)
    f107, f107_mean, *ap = dm.NRLMSISE00(model.weather, ap_mode="history").indices(times).values()
    arguments = (times, lon, lat, alt, f107, f107_mean, np.transpose(ap))
    peer = partial(pymsis.calculate, *arguments, version=0, geomagnetic_activity=AP_MODES[ap_mode])
    difference = np.abs(peer()[:, 0] / model.at(times, lat, lon, alt).rho - 1).max()
    jobs = {
        "peer": peer,
        "all": partial(model.at, *points, threads=1),
        "gradient": partial(model.at, *points, threads=1, composition=False),
        "density": partial(model.with_gradient("none").at, *points, threads=1, composition=False),
    }
    best = best_times(jobs, ROUNDS, time.thread_time)
    peer_ns = best.pop("peer") / PEER_POINTS * 1e9
    ours_ns = {name: seconds / POINTS * 1e9 for name, seconds in best.items()}
    columns = "".join(f"{ns:15.0f} ({peer_ns / ns:4.1f}x)" for ns in ours_ns.values())
    print(f"{ap_mode:8}{peer_ns:7.0f}{columns}{difference:18.0e}")
    return peer_ns / ours_ns["all"] >= SPEED_TARGET and difference < FLOAT32_AGREEMENT


def control(workers: int) -> None:
    """Pure arithmetic, which shows how much the machine's two cores allow."""
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(multiply_adds, aligned_zeros(2, 9, WIDTH), [200_000_000] * 2))


def threads() -> bool:
    model, points = dm.NRLMSISE00(dm.SpaceWeather.bundled()), scattered(POINTS)
    jobs = {("at", count): partial(model.at, *points, threads=count) for count in (1, 2)}
    best = best_times(jobs | {("control", count): partial(control, count) for count in (1, 2)}, ROUNDS)
    gain, allowed = (best[job, 1] / best[job, 2] for job in ("at", "control"))
    print(f"two threads: {gain:.2f} times as fast as one (target {THREAD_TARGET}); pure arithmetic gains {allowed:.2f}")
    return gain >= THREAD_TARGET or allowed < THREAD_TARGET


def memory(with_composition: bool) -> bool:
    model, points = dm.NRLMSISE00(dm.SpaceWeather.bundled()), scattered(10 * POINTS)
    tracemalloc.start()
    air = model.at(*points, composition=with_composition)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(f"{air.rho.size:,} points, composition={with_composition}: {kept / 1e6:.0f} MB out, {peak / 1e6:.0f} MB peak")
    return peak <= MEMORY_TARGET * kept


@numba.njit
def repeat(handle: int, inputs: Any, outputs: Any, detail: int, count: int) -> None:
    for _ in range(count):
        call(handle, block_at(inputs, 0), block_at(outputs, 0), detail)


@numba.njit(nogil=True)
def multiply_adds(memory: Any, count: int) -> None:
    """Eight independent chains, which keep every multiplier busy."""
    block = block_at(memory, 0)
    a, b, c, d, e, f, g, h, x = block[0], block[1], block[2], block[3], block[4], block[5], block[6], block[7], block[8]
    for _ in range(count // 8):
        a, b, c, d, e, f, g, h = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x, g * x + x, h * x + x
    block[0] = a + b + c + d + e + f + g + h


def arithmetic(ap_mode: str, alt_km: float, detail: int) -> None:
    """One call of the model's routine. Its products set the limit, since each takes a multiply-add unit's turn."""
    atmosphere = dm.NRLMSISE00(dm.SpaceWeather.bundled(), ap_mode=ap_mode)
    point, air = aligned_zeros(rows.POINT_ROWS, WIDTH), aligned_zeros(rows.AIR_ROWS, WIDTH)
    point[: rows.DAY_OF_YEAR] = np.c_[[1e8, alt_km * 1e3, 0.5, 1.0]]
    repeat(atmosphere.sampler.handle, point, air, detail, 1)  # it fills in the calendar and the indices
    routine = daily00 if ap_mode == "daily" else history00
    model = routine.bind()
    counts = count_operations(routine, model.handle, point, air, detail)
    calls, products = 100, 100_000
    jobs = {
        "model": partial(repeat, model.handle, point, air, detail, calls),
        "limit": partial(multiply_adds, aligned_zeros(9, WIDTH), products),
    }
    best = best_times(jobs, 500)
    call_ns, limit_ns = best["model"] / calls * 1e9, best["limit"] / products * 1e9 * counts["fmul"]
    print(
        f"{ap_mode:8}{alt_km:5.0f}{'yes' if detail else 'no':>10}{counts['fmul']:10}{counts['fadd'] + counts['fsub']:7}"
        f"{counts['fdiv']:11}{call_ns:8.0f}{limit_ns:10.0f} ({limit_ns / call_ns:.0%})"
    )


def main() -> int:
    warnings.simplefilter("ignore", dm.DragModelWarning)  # the year has radio bursts
    print(f"ns a point, one thread (target {SPEED_TARGET:g}x)")
    print("ap       pymsis  gradient, composition               gradient          density alone  most they differ")
    met = [against_pymsis(ap_mode) for ap_mode in AP_MODES]
    met += [threads(), memory(True), memory(False)]
    print(f"\nOne call on {WIDTH} points; operations are per point")
    print("ap         km  gradient  products   sums  divisions      ns  ns at the multiply-add limit")
    for ap_mode in AP_MODES:
        for alt_km in (400, 600):
            for detail in (0, rows.GRADIENT):
                arithmetic(ap_mode, alt_km, detail)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
