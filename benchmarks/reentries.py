"""Hindcasts of real re-entries from histories of element sets, with the default settings.

    python -m benchmarks.reentries [--indices forecast] [--model nrlmsise00] [--calibrate-days off] [--half 1]
    python -m benchmarks.reentries --band [--indices forecast] [--half 1]

Each start receives the element sets of the 400 days before it, and at least three where there are as many. The error is
the predicted over the true remaining life, minus one. A rejected start counts as an infinite error. With --band, it
counts the starts of up to a year whose true life lies within the 90% band of the Monte Carlo samples.
"""

import argparse
import csv
import lzma
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dragmodel as dm
from benchmarks.decay_data import DATA

DAY = 86400.0
HISTORY_DAYS = 400
MIN_SET_COUNT = 3
BAND_SAMPLE_COUNT = 19
"""The range of 19 samples holds a further draw with probability 18 / 20."""
_ELEMENT_COLUMNS = ("mean_motion", "ecc", "inc_deg", "raan_deg", "argp_deg", "anomaly_deg", "bstar")


class Start(NamedTuple):
    """One hindcast. `lead_days` labels its group, and `life_days` is the true remaining life."""

    norad_id: int
    lead_days: int
    life_days: float
    history: list[dm.ElementSet]


def read_starts(data: Path = DATA, half: int | None = None) -> list[Start]:
    """Read every start, or only those whose catalogue number modulo 2 is `half`."""
    rows_by_object = defaultdict(list)
    with lzma.open(data / "reentries" / "elements.csv.xz", "rt") as stream:
        for row in csv.DictReader(stream):
            rows_by_object[int(row["norad"])].append(row)
    starts = []
    with (data / "reentries" / "starts.csv").open() as stream:
        for start in csv.DictReader(stream):
            norad_id = int(start["norad"])
            if half is None or norad_id % 2 == half:
                history = _select_history(rows_by_object[norad_id], float(start["day"]))
                starts.append(Start(norad_id, int(start["lead_days"]), float(start["life_days"]), history))
    return starts


def _select_history(rows: list[dict[str, str]], day: float) -> list[dm.ElementSet]:
    known = [row for row in rows if float(row["day"]) <= day + 1e-6]
    count = max(MIN_SET_COUNT, sum(float(row["day"]) >= day - HISTORY_DAYS for row in known))
    return [
        dm.ElementSet(
            dm.Epoch.from_utc(float(row["day"]) * DAY),
            *(float(row[name]) for name in _ELEMENT_COLUMNS),
            norad_id=int(row["norad"]),
        )
        for row in known[-count:]
    ]


def compute_error(start: Start, **options: Any) -> float:
    """Return the relative error of the remaining life. `options` are keywords of `lifetime`."""
    epoch = start.history[-1].epoch
    try:
        result = dm.lifetime(start.history, as_of=epoch, **options)
    except dm.DragModelError:
        return math.inf
    return (result.track.days[-1] + (result.orbit.epoch - epoch) / DAY) / start.life_days - 1


def is_in_band(start: Start, **options: Any) -> bool:
    """Whether the true life lies within the range of the samples."""
    epoch = start.history[-1].epoch
    result = dm.lifetime(start.history, as_of=epoch, samples=BAND_SAMPLE_COUNT, workers=1, **options)
    days = result.ensemble.lifetime_days + (result.orbit.epoch - epoch) / DAY
    return bool(days.min() <= start.life_days <= days.max())


def score_by_lead(score: Callable[..., float], starts: Iterable[Start], **options: Any) -> dict[int, np.ndarray]:
    """Return `score` of the starts for each lead, in ascending order of lead."""
    scores = defaultdict(list)
    for start in starts:
        scores[start.lead_days].append(score(start, **options))
    return {lead: np.array(scores[lead]) for lead in sorted(scores)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--indices", choices=("observed", "forecast"), default="observed")
    parser.add_argument("--model")
    parser.add_argument("--calibrate-days")
    parser.add_argument("--half", type=int, choices=(0, 1), help="only the even (0) or odd (1) catalogue numbers")
    parser.add_argument("--band", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dm.DragModelWarning)
    starts = read_starts(half=arguments.half)
    options = {
        "atmosphere": arguments.model and dm.atmosphere_named(arguments.model),
        "indices": arguments.indices,
        "calibrate_days": arguments.calibrate_days,
    }
    if arguments.band:
        short_starts = (start for start in starts if start.lead_days <= 365)
        for lead, in_band in score_by_lead(is_in_band, short_starts, **options).items():
            print(f"{lead} days: {in_band.sum()} of {len(in_band)} in the band")
        return
    print("| Lead, days | Starts | Rejected | Median absolute | Median signed | 90th percentile |\n" + "|---" * 6 + "|")
    for lead, errors in score_by_lead(compute_error, starts, **options).items():
        tail = np.quantile(abs(errors), 0.9, method="inverted_cdf")
        statistics = f"{np.median(abs(errors)):.1%} | {np.median(errors):+.1%} | {tail:.0%}"
        print(f"| {lead} | {len(errors)} | {np.isinf(errors).sum()} | {statistics} |")


if __name__ == "__main__":
    main()
