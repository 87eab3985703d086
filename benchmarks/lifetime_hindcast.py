"""Re-entry dates of real objects, predicted from their element sets, and from the first element set of four spheres.

    python -m benchmarks.lifetime_hindcast [--model nrlmsise00] [--forecast]

The truth of a history is its last element set. The indices are those observed; --forecast cuts them at each start.
Thermo26 is fitted again for each object, without that object and without the years in which it is scored.
"""

import argparse
import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

import dragmodel as dm
from benchmarks.decay_data import DATA, free_histories, spheres
from tools.thermo26 import training_set
from tools.thermo26.fitting import fit_density

LEADS = {
    "30 days out": (30,),
    "90 days out": (90,),
    "365 days out": (365,),
    "30 to 90 days out, every 5": tuple(range(30, 91, 5)),
    "300 to 430 days out, every 5": tuple(range(300, 431, 5)),
}
SAMPLED_LEADS = (30, 60, 90, 300, 365, 430)
CALIBRATION_DAYS = 30
WINDOWS = (CALIBRATION_DAYS, "half-life", "auto")
DAY = 86400.0
Models = Callable[[dm.Epoch, dm.Epoch, str], dm.Atmosphere]
"""The atmosphere in which to fly between two times the object of a catalogue number."""


@cache
def _training_data() -> dict[str, training_set.DataSet]:
    return training_set.load(DATA / "training", dm.Thermo26(), training_set.SEED)


def thermo26_without(first: dm.Epoch, last: dm.Epoch, number: str) -> dm.Thermo26:
    years = list(range(int(first.iso()[:4]), int(last.iso()[:4]) + 1))
    data = _training_data()
    used = {name: ~part.touches(years) & (part.observed.source != number) for name, part in data.items()}
    return fit_density(dm.Thermo26(), data, used)


class Hindcast(NamedTuple):
    """The errors are shares of the remaining life, and positive when late."""

    name: str
    window: float | str
    lead: int
    error: float
    """Of the re-entry against the last element set, which comes up to a day or two before it."""
    error_at_last_height: float
    in_band: bool | None


def in_band(result: dm.Lifetime, days: float) -> bool | None:
    if result.ensemble is None:
        return None
    low, high = (result.ensemble.percentile(percent) or np.inf for percent in (5, 95))
    return bool(low <= days <= high)


def histories(models: Models, samples: int, indices: str) -> Iterator[Hindcast]:
    for name, sets in free_histories():
        end, last_km = sets[-1].epoch, (sets[-1].perigee_km + sets[-1].apogee_km) / 2
        ages = np.array([end - elements.epoch for elements in sets]) / DAY
        leads = [
            lead
            for lead in sorted({lead for group in LEADS.values() for lead in group})
            if ages[0] >= lead + CALIBRATION_DAYS and np.any((ages >= lead) & (ages < lead + CALIBRATION_DAYS))
        ]
        if leads:
            first = min(ages[0], max(leads) + max(CALIBRATION_DAYS, max(leads) / 2))
            atmosphere = models(end + -first * DAY, end, str(sets[-1].norad_id))
        for window, lead in itertools.product(WINDOWS, leads):
            known = list(itertools.compress(sets, (ages >= lead) & (ages < lead + 400)))
            options = {"calibrate_days": window, "indices": indices, "samples": samples * (lead in SAMPLED_LEADS)}
            result = dm.lifetime(known, atmosphere=atmosphere, as_of=end + -lead * DAY, workers=1, **options)
            truth, track = (end - result.orbit.epoch) / DAY, result.track
            passed = np.interp(-last_km, -np.minimum.accumulate((track.perigee_km + track.apogee_km) / 2), track.days)
            errors = (result.lifetime_days - truth) / lead, (passed - truth) / lead
            yield Hindcast(name, window, lead, *errors, in_band(result, truth))


def cell(error: float, held: bool | None) -> str:
    return f"{error:+.1%}{' *' if held is False else ''}"


def print_histories(rows: list[Hindcast]) -> None:
    print("| Object | 30 days out | 90 days | 365 days |\n|---|---|---|---|")
    for name in dict.fromkeys(row.name for row in rows):
        cells = {row.lead: cell(row.error, row.in_band) for row in rows if (row.name, row.window) == (name, WINDOWS[0])}
        print(f"| {name} |", " | ".join(cells.get(lead, "") for lead in (30, 90, 365)), "|")
    print(
        "\n| Starts | Window | Count | Median size | At the last height | Median | In the band |\n" + "|---" * 7 + "|"
    )
    for (title, leads), window in itertools.product(LEADS.items(), WINDOWS):
        own = [row for row in rows if row.lead in leads and row.window == window]
        errors, others = np.array([(row.error, row.error_at_last_height) for row in own]).T
        held = [row.in_band for row in own if row.in_band is not None]
        sizes = f"{np.median(abs(errors)):.1%} | {np.median(abs(others)):.1%} | {np.median(errors):+.1%}"
        print(f"| {title} | {window} | {len(own)} | {sizes} | {sum(held)} of {len(held)} |")


def print_spheres(models: Models, samples: int) -> None:
    print("\n| Sphere | True life, days | As a Sphere | With Cd 2.2 | With Cd 2.4 |\n|---|---|---|---|---|")
    for sphere, elements, reentry in spheres():
        atmosphere, truth = models(elements.epoch, reentry, ""), (reentry - elements.epoch) / DAY
        bodies = [dm.Sphere(sphere["mass_kg"], sphere["diameter_m"])]
        bodies += [dm.Cannonball(sphere["mass_kg"], sphere["area_m2"], cd) for cd in (2.2, 2.4)]
        results = [dm.lifetime(elements, body, atmosphere=atmosphere, samples=samples, workers=1) for body in bodies]
        cells = (cell(one.lifetime_days / truth - 1, in_band(one, truth)) for one in results)
        print(f"| {sphere['name']} | {truth:.0f} |", " | ".join(cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--model", default="thermo26")
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--forecast", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dm.DragModelWarning)
    atmosphere, samples = dm.atmosphere_named(arguments.model), arguments.samples
    models = thermo26_without if isinstance(atmosphere, dm.Thermo26) else lambda *_: atmosphere
    print_histories(list(histories(models, samples, "forecast" if arguments.forecast else "observed")))
    print_spheres(models, samples)


if __name__ == "__main__":
    main()
