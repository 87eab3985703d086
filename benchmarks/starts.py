"""How good a start from a receiver's log is, what spoiling a log costs, and how well a fitted element set follows.

Run `python -m benchmarks.starts`, or name some of `real`, `simulated`, `spoiled` and `elements`.
"""

import sys
import time
import warnings

import numpy as np

import dragmodel as dm
from benchmarks.data import folder
from tests.start import logs
from tests.start.test_spoiled_logs import judge, outcome

DAY = 86400.0
SEEDS = range(4000, 4060)


def real():
    """Start a CubeSat from its log at several times, and compare with its own fix a day later."""
    log = dm.read_ephemeris(folder() / "tracking" / "receiver" / "smallsat-2024-04.csv.gz")
    misses = {"the logged state": [], "a fit, with velocities": [], "a fit, positions only": []}
    for hours in range(24, 67, 6):
        time, later = (log.between(end=log.epoch[0] + h * 3600.0).epoch[-1] for h in (hours, hours + 24))
        starts = [dm.start_from(fixes, as_of=time) for fixes in (log, log.replace(v=None))]
        forces = [dm.Gravity(70), dm.SunMoon(), dm.Drag(dm.Thermo26(), starts[0].body)]
        for row, state in zip(misses.values(), [log.at(time), *(start.state for start in starts)], strict=True):
            row.append(np.linalg.norm(dm.propagate(state, later, forces).final.r - log.at(later).r) / 1e3)
    for label, row in misses.items():
        print(f"{label:24} median {np.median(row):8.2f} km, worst {max(row):8.2f} km, of {len(row)} starts")


def simulated():
    """100 fixes a minute apart with 5 m of noise on each axis."""
    orbit = logs.truth()[:100]
    rows = []
    for seed in range(40):
        fixes = dm.read_ephemeris(logs.Log.of(orbit, seed).file)
        start = dm.start_from(fixes, logs.BODY)
        misses = (logs.miss_after_a_day(state, orbit[99]) for state in (fixes.at(fixes.epoch[-1]), start.state))
        rows.append([*misses, start.drift_m_day])
    polynomial, fitted, stated = np.sqrt(np.mean(np.square(rows), axis=0))
    print(f"RMS after a day: polynomial {polynomial / 1e3:.0f} km, fit {fitted:.0f} m, stated {stated:.0f} m")


def spoiled():
    failed, ratios = [], []
    for seed in SEEDS:
        *pair, faults = logs.spoiled(seed)
        seconds, outcomes = [], []
        for log in pair:
            begun = time.process_time()
            outcomes.append(outcome(log))
            seconds.append(time.process_time() - begun)
        ratios.append(seconds[1] / seconds[0])
        try:
            judge(outcomes[0][1], *outcomes[1], faults)
        except AssertionError:
            failed.append(seed)
    print(f"{len(failed)} of {len(SEEDS)} spoiled logs fail the test {failed}")
    print(f"time over that of the clean log: median {np.median(ratios):.2f}, worst {max(ratios):.2f}")


def elements():
    forces = [dm.Gravity(70), dm.SunMoon(), dm.Drag(dm.NRLMSISE00(), dm.Cannonball(4, 0.03))]
    orbits = {f"500 km, {angle} deg": (6878e3, 0, angle) for angle in (0, 51.6, 97.4)}
    orbits |= {"320 km": (6700e3, 0, 51.6), "geostationary": (42164e3, 0, 0), "transfer": (24400e3, 0.728, 7)}
    for label, values in orbits.items():
        arcs = (
            dm.propagate(dm.State.from_elements(day, *values), 2 * DAY, forces, step=60)
            for day in ("2019-07-22", "2024-05-01", "2024-05-10")
        )
        print(f"{label:18} RMS in m, quiet, active, storm:", *(f"{dm.fit_element_set(a).rms_m:7.0f}" for a in arcs))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    for part in (real, simulated, spoiled, elements):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
