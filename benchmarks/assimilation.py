"""The time and memory of an assimilation, and what a correction adds to the cost of a density.

    python -m benchmarks.assimilation

Times are CPU seconds on one worker, with the kernels compiled. Memory is the peak of what Python and NumPy allocate.
"""

import time
import timeit
import tracemalloc
import warnings
from functools import partial

import numpy as np

import dragmodel as dm
from benchmarks.data import folder
from tests.assimilation.simulated import DAY, MODEL, START, errors, history, measured

OBJECTS = (125, 250, 500, 1000)
DAYS = 14


def timed(call):
    start = time.process_time()
    return call(), time.process_time() - start


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def many_objects():
    histories = [history(number, days=DAYS) for number in range(max(OBJECTS))]
    dm.assimilate(MODEL, histories[:3])
    print(f"Objects, with two element sets a day for {DAYS} days: seconds, MB, and the scatter left of 0.120")
    for count in OBJECTS:

        def run(count=count):
            return dm.assimilate(MODEL, histories[:count], workers=1)

        correction, seconds = timed(run)
        print(f"  {count:5} {seconds:6.2f} {peak_megabytes(run):6.0f} {errors(correction)[0].std():6.3f}", flush=True)
    return correction


def many_density_sources():
    source = measured("one", days=2, noise=0.03)
    print("Sources of 1,440 densities in two days: MB")
    for count in (100, 400):
        sources = [source | {"name": str(index)} for index in range(count)]
        print(f"  {count:5} {peak_megabytes(partial(dm.assimilate, MODEL, sources, workers=1)):6.0f}", flush=True)


def one_orbit():
    path, air = folder() / "density/SA_DNS_POD_2024_10_v02.zip", dm.NRLMSISE00()
    positions, body = dm.read_ephemeris(path), dm.Cannonball(mass_kg=434, area_m2=1.0, cd=3.5)
    dm.assimilate(air, positions, body, hours=12)
    seconds = timed(lambda: dm.assimilate(air, positions, body, hours=DAYS * 24 - 0.01))[1]
    print(f"{DAYS} days of Swarm A's orbit, a position every 30 s: {seconds:.1f} s")
    print(f"A month of its densities, with the reading of the file: {timed(lambda: dm.assimilate(air, path))[1]:.1f} s")


def cost_in_use(correction):
    random, body = np.random.default_rng(0), dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.2)
    place = (
        START + np.sort(random.uniform(0, DAYS * DAY, 100_000)),
        *random.uniform([-90, 0, 300], [90, 360, 600], (100_000, 3)).T,
    )
    state, models = dm.MeanOrbit(400, 51.6, START + DAY).state(), (MODEL, MODEL.with_correction(correction))
    jobs = {
        "100,000 densities with their gradients": lambda air: air.at(*place, composition=False, threads=1),
        "A day under J2 and drag": lambda air: dm.propagate(state, DAY, [dm.Gravity(2, order=0), dm.Drag(air, body)]),
    }
    for name, job in jobs.items():
        rounds = [
            [timeit.timeit(lambda air=air, job=job: job(air), number=1, timer=time.process_time) for air in models]
            for _ in range(8)
        ]
        plain, corrected = np.min(rounds, axis=0)
        print(f"{name}: {corrected / plain:.2f} times the plain model's {plain * 1e3:.1f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    cost_in_use(many_objects())
    many_density_sources()
    one_orbit()
