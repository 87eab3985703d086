"""How well fits follow real laser ranges and Doppler.

python -m benchmarks.tracking_accuracy [laser] [five-days] [atmospheres] [corrections] [doppler]
"""

import sys
import warnings
from contextlib import ExitStack
from unittest import mock

import numpy as np

import dragmodel as dm
from benchmarks import tracking_arcs as arcs
from benchmarks.shared_arcs import print_row
from dragmodel.estimation.guesses import nearest_sgp4_states
from dragmodel.estimation.measurements.ranging import tracking_measurements

RECIPES = {"Cd and Cr": {}, "empirical, biases": {"empirical_span_hours": 24, "bias": "station"}}
CORRECTIONS = {
    "nothing": (),
    "troposphere": ("reading.zenith_delay",),
    "solid tide": ("displacement.solid_tide",),
    "ocean loading": ("displacement.ocean_loading",),
    "sub-daily orientation": ("displacement.subdaily_displacement",),
    "pole tide": ("displacement.pole_tide",),
    "relativistic delay": ("light_path.relativistic_delay",),
}


def fitted(name: str, week: int, data: dm.Tracking, **options: object) -> dm.Fit:
    fit = dm.fit(data, arcs.BODIES[name], initial=arcs.guess(name, week), **options)
    assert fit.converged, fit.failure
    assert not fit.manoeuvres, fit.manoeuvres
    return fit


def withheld_rms(name: str, week: int, whole: dm.Fit, options: dict[str, object]) -> float:
    """Of every fifth pass, against a fit of the others. Ranges that the whole fit left out are not scored."""
    data = whole.data
    is_withheld = data.passes % 5 == 2
    fit = fitted(name, week, data[~is_withheld], **options)
    is_inside = (fit.data.epoch[0] <= data.epoch) & (data.epoch <= fit.data.epoch[-1])
    scored = data[is_withheld & whole.used & is_inside]
    orbit, biases = fit.at(scored.epoch), {bias.station: bias.value for bias in fit.tracking.biases}
    residuals = tracking_measurements(scored, scored.epoch[0])[0].compare(np.hstack([orbit.r, orbit.v]))[0][:, 0]
    return float(np.sqrt(np.mean((residuals - [biases.get(station.name, 0.0) for station in scored.stations]) ** 2)))


def laser(days: int = 4) -> None:
    print_row("Arc", "Ranges", "Parameters", "RMS, cm", "Left out, %", "Withheld, cm", "Cd", "Cr", "Bad stations")
    for name, week in arcs.ARCS:
        data = arcs.ranges(name, week, days)
        for recipe, options in RECIPES.items():
            fit = fitted(name, week, data, **options)
            found, withheld = fit.tracking, 100 * withheld_rms(name, week, fit, options) if days == 4 else ""
            figures = 100 * found.rms_range_m, 100 * found.left_out / found.count, withheld, fit.cd[0], fit.cr
            print_row(arcs.label(name, data), len(data), recipe, *figures, " ".join(found.bad_stations))


def compare_atmospheres() -> None:
    """Fit Starlette's first arc under each atmosphere, and again on the ranges that the fit under each one used."""
    names = ("thermo26", "nrlmsise00")
    drags = [dm.Drag(model(), arcs.BODIES["Starlette"]) for model in (dm.Thermo26, dm.NRLMSISE00)]
    options = RECIPES["empirical, biases"] | {"initial": arcs.guess("Starlette", 0)}
    print_row("Days", "Edited under", "Left out, %", "RMS, cm", *(f"Same ranges, {name}" for name in names))
    for days in (4, 5):
        data = arcs.ranges("Starlette", 0, days)
        for name, drag in zip(names, drags, strict=True):
            fit = dm.fit(data, drag, **options)
            refits = [dm.fit(data[fit.used], other, edit_outliers=False, **options) for other in drags]
            print_row(days, name, 100 * np.mean(~fit.used), *(100 * result.rms[0] for result in (fit, *refits)))


def corrections() -> None:
    """The geometric mean over the second week's arcs. No range is edited that the full model keeps."""
    print_row("Left out of the model", "RMS, cm")
    options, kept = RECIPES["empirical, biases"], {}
    for title, targets in CORRECTIONS.items():
        sizes = []
        with ExitStack() as stack:
            for target in targets:
                stack.enter_context(mock.patch(f"dragmodel.tracking.{target}", return_value=0.0))
            for name in arcs.BODIES:
                data = arcs.ranges.__wrapped__(name, 1)
                if name not in kept:
                    kept[name] = fitted(name, 1, data, **options).used
                sizes.append(fitted(name, 1, data[kept[name]], edit_outliers=False, **options).rms[0])
        print_row(title, float(100 * np.exp(np.mean(np.log(sizes)))))


def doppler() -> None:
    data, sets, body = arcs.delfi()
    print_row("From", "Days", "RMS, m/s", "Left out, %", "Cd", "From the element sets, km: RMS", "Most")
    for start, days in (("2020-04-01", 30), *((f"2020-04-{day:02d}", 7) for day in (1, 8, 15, 22))):
        fit = dm.fit(data, body, initial=sets, bias="pass", start=start, hours=24 * days)
        assert fit.converged, fit.failure
        assert not fit.manoeuvres, fit.manoeuvres
        orbit = fit.at(fit.data.epoch[0] + np.linspace(0.0, fit.data.epoch[-1] - fit.data.epoch[0], 1000))
        apart = np.linalg.norm(orbit.r - nearest_sgp4_states(sets, orbit.epoch)[:, :3], axis=1) / 1e3
        left_out = 100 * fit.tracking.left_out / fit.tracking.count
        print_row(start, days, fit.rms[0], left_out, fit.cd[0], np.sqrt(np.mean(apart**2)), apart.max())


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    parts = {
        "laser": laser,
        "five-days": lambda: laser(5),
        "atmospheres": compare_atmospheres,
        "corrections": corrections,
        "doppler": doppler,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
