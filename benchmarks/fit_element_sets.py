"""Fits of element-set histories: predictions three days on beside SGP4's, and the search for SARAL's burns.

python -m benchmarks.fit_element_sets [MODEL...]   with observed indices; NRLMSISE00 and Thermo26 by default
python -m benchmarks.fit_element_sets --seen [MODEL...]   the other starts, on which the weights were chosen
python -m benchmarks.fit_element_sets --quick [MODEL...]   every third start
python -m benchmarks.fit_element_sets --burns

The truth of a prediction is the position that a later element set gives at its own epoch.
"""

import csv
import re
import sys
import warnings

import numpy as np

import dragmodel as dm
from benchmarks.data import folder
from benchmarks.shared_arcs import print_row
from dragmodel.estimation.observations import select_measurements
from dragmodel.estimation.screening.element_sets import find_element_burns
from dragmodel.inputs.resolve import resolve_input

DAY = 86400.0
SEEN_STARTS, STARTS, FIT_DAYS, LEAD_DAYS = 34, 40, 5, 3
BODY = dm.Cannonball(100, 1.0)  # Cd absorbs the rest


def histories() -> dict[str, list[dm.ElementSet]]:
    """In free fall."""
    found = {}
    for row in csv.DictReader((folder() / "decay/objects.csv").read_text().splitlines()):
        sets = select_measurements(resolve_input(next((folder() / "decay").glob(f"{row['norad']}_*.tle")))).sets
        found[row["name"]] = [one for one in sets if one.epoch.iso(0) > row["free_from"]]
    return found


def starts(sets: list[dm.ElementSet], count: int) -> dict[int, tuple[list[dm.ElementSet], dm.ElementSet]]:
    """Evenly spread in time: five days of at least four sets, and the set that is nearest to three days on."""
    days, chosen = np.array([one.epoch.tai for one in sets]) / DAY, {}
    firsts = np.searchsorted(days, days - FIT_DAYS)
    truths = np.clip(np.searchsorted(days, days + LEAD_DAYS - 0.5), 0, len(days) - 1)
    is_usable = (np.arange(len(days)) - firsts >= 3) & (np.abs(days[truths] - days - LEAD_DAYS) < 0.5)
    usable = np.flatnonzero(is_usable & (days > days[0] + FIT_DAYS) & (days < days[-1] - 2 * LEAD_DAYS))
    for day in np.linspace(days[0], days[-1], count + 2)[1:-1] if len(usable) else ():
        last = usable[np.abs(days[usable] - day).argmin()]
        truth = min(sets[truths[last] :][:5], key=lambda one: abs(one.epoch - sets[last].epoch - LEAD_DAYS * DAY))
        chosen[last] = sets[firsts[last] : last + 1], truth
    return chosen


def misses(sets: list[dm.ElementSet], truth: dm.ElementSet, air: dm.Atmosphere) -> tuple[float, float, float]:
    """Ours, SGP4's, and our along-track sigma. A failure of ours counts as an infinite miss."""
    true = truth.state()
    sgp4 = float(np.linalg.norm(sets[-1].state(true.epoch).r - true.r))
    try:
        fit = dm.fit(sets, dm.Drag(air, BODY))
        prediction = fit.predict((true.epoch - fit.final.epoch) / 3600, step=DAY)
    except dm.DragModelError:
        return np.inf, sgp4, 1.0
    return float(np.linalg.norm(prediction.ephemeris.r[-1] - true.r)), sgp4, prediction.sigma_m[-1, 1]


def predictions(model: str) -> None:
    print_row(model, "Starts", "Median miss, km", "SGP4's", "Ratio", "Median ratio", "We are nearer", "Within 2 sigmas")
    air, everything = getattr(dm, model)(), []

    def show(name: str, rows: list[tuple[float, float, float]]) -> None:
        ours, sgp4, sigma = np.array(rows).T / 1e3
        medians = np.median(ours), np.median(sgp4)
        shares = (f"{np.mean(ours < limit):.0%}" for limit in (sgp4, 2 * sigma))
        print_row(name, len(rows), *medians, medians[0] / medians[1], np.median(ours / sgp4), *shares)

    for name, sets in histories().items():
        seen = starts(sets, SEEN_STARTS)
        fresh = {last: start for last, start in starts(sets, STARTS).items() if last not in seen}
        selected = list((seen if "--seen" in sys.argv else fresh).values())[:: 3 if "--quick" in sys.argv else 1]
        if rows := [misses(*start, air) for start in selected]:
            show(name, rows)
            everything += rows
    show(f"All ({sum(np.isinf(row[0]) for row in everything)} failed)", everything)
    for count in (len(everything), 100):
        drawn = np.median(np.random.default_rng(0).choice(everything, (2000, count)), axis=1)
        low, high = np.quantile(drawn[:, 0] / drawn[:, 1], [0.05, 0.95])
        print(f"nine in ten samples of {count} of these starts give a ratio of {low:.2f} to {high:.2f}")


def burns() -> None:
    """A hit is a logged burn within two days of the interval in which one was found."""
    sets = select_measurements(resolve_input(folder() / "tracking/manoeuvres/SARAL.tle.gz")).sets
    logged = re.findall(r"- (\S+) (\S+)", (folder() / "tracking/manoeuvres/manoeuvres_SARAL.yaml").read_text())
    days, true = np.array([one.epoch.tai for one in sets]) / DAY, dm.Epoch.of(list(map("T".join, logged))).tai / DAY
    before = np.array([burn.last_before for burn in find_element_burns(sets)])
    near = (true[:, None] > days[before] - 2) & (true[:, None] < days[before + 1] + 2)
    print_row("SARAL", "Burns", "Hits", "False alarms")
    change = dm.Epoch.of("2015-05-01").tai / DAY  # the sets become ten times smoother
    for label, first, last in (("To April 2015", days[0], change), ("From May 2015", change, days[-1])):
        hits, false = near.any(axis=1)[(true > first) & (true < last)], days[before][~near.any(axis=0)]
        print_row(label, len(hits), hits.sum(), np.count_nonzero((false > first) & (false < last)))
    print_row("In free fall", "Years", "False alarms")
    for name, own in histories().items():
        print_row(name, (own[-1].epoch - own[0].epoch) / (365.25 * DAY), len(find_element_burns(own)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    if "--burns" in sys.argv:
        burns()
    else:
        for chosen in [word for word in sys.argv[1:] if not word.startswith("--")] or ("NRLMSISE00", "Thermo26"):
            predictions(chosen)
