"""24-hour predictions from default fits of every shared arc, with observed indices.

python -m benchmarks.fit_predictions [MODEL...]  the errors, and how well the covariance describes them
python -m benchmarks.fit_predictions --peer      the two arcs that Orekit was run on, with its settings
python -m benchmarks.fit_predictions --sweep     other process noise, as ratios to the default's errors

MODEL is NRLMSISE00 or Thermo26; both by default.
"""

import sys
import warnings
from dataclasses import replace
from unittest import mock

import numpy as np

import dragmodel as dm
from benchmarks.shared_arcs import GRACE, MAY, OCTOBER, SPOT, SWARM_2019, body, ephemeris, files, print_row
from dragmodel.estimation.process_noise import ProcessNoise

HOUR = 3600.0
MODELS = ("NRLMSISE00", "Thermo26")
ARCS = {  # the hours fitted, and the hours from the data's start at which the fits end
    GRACE: [(end, end) for end in (8, 11, 14)],
    SWARM_2019: [(24, end) for end in range(24, 73, 6)],
    OCTOBER: [(24, end) for end in range(24, 313, 12)],
    SPOT: [(24, end) for end in range(24, 181, 12)],  # before its burns
    MAY: [(24, end) for end in range(24, 313, 24)],
}
PEER_SETTINGS = {
    "constant": {"constant_cd": True},
    "spans": {"cd_span_hours": 6, "empirical_span_hours": 6},
    "default": {},
}
VARIANTS = {
    "density_correlation_time": [3 * HOUR, 8 * HOUR, 96 * HOUR],
    "density_sigma": [0.05, 0.4],
    "density_white": [0.015, 0.15],
    "along_track": [2e-10, 5e-9],
    "empirical_bias": [3e-9],
    "empirical_white": [1e-8, 1e-7],
}


def fits(name: str, model: str) -> list[dm.Fit]:
    data, drag = ephemeris(name), dm.Drag(getattr(dm, model)(), body(name))
    ends = [(n, data.epoch[0] + end * HOUR) for n, end in ARCS[name]]
    return [dm.fit(data.between(end + -n * HOUR, end + 24 * HOUR), drag, hours=n) for n, end in ends]


def plain_error(fit: dm.Fit, truth: dm.Ephemeris) -> float:
    """Of the fit's own orbit and forces, carried on for a day."""
    truth = truth.between(fit.final.epoch + 1.0, fit.final.epoch + 24 * HOUR)
    return float(np.linalg.norm(dm.propagate(fit.final, truth.epoch, fit.forces).r - truth.r, axis=1).max())


def compute_errors_with(name: str, changes: dict[str, float]) -> np.ndarray:
    """The largest error of each arc's prediction, with `changes` to the process noise."""
    noise = replace(ProcessNoise.of(getattr(dm, MODELS[0])()), **changes)
    with mock.patch.object(ProcessNoise, "of", return_value=noise):
        return np.array([fit.predict().max_error_m for fit in fits(name, MODELS[0])])


def normalised_errors(prediction: dm.Prediction) -> np.ndarray:
    """Errors over sigmas on the three axes, at every time."""
    start = prediction.ephemeris.epoch[0]
    scored, grid = prediction.error_epoch - start, prediction.ephemeris.epoch - start
    return prediction.errors / np.column_stack([np.interp(scored, grid, sigma) for sigma in prediction.sigma_m.T])


def table(model: str) -> None:
    print_row(model, "Arcs", "Median, m", "Worst, m", "Plain: median", "Error/sigma: R", "T", "N", "T within 2 sigmas")
    for name in ARCS:
        results = fits(name, model)
        predictions = [fit.predict() for fit in results]
        ours, plain = [p.max_error_m for p in predictions], [plain_error(fit, fit.later) for fit in results]
        ratios = np.vstack([normalised_errors(p) for p in predictions])
        errors = (f"{value:,.{int(value < 10)}f}" for value in (np.median(ours), max(ours), np.median(plain)))
        within = f"{np.mean(np.abs(ratios[:, 1]) < 2):.0%}"
        print_row(name, len(results), *errors, *np.sqrt(np.mean(ratios**2, axis=0)).round(1), within)


def peer() -> None:
    print_row("First file of", "Model", "Fit", "3D RMS, m", "Plain, m", "With process noise, m")
    for name in (GRACE, SWARM_2019):
        for air in (dm.NRLMSISE00(ap_mode="daily"), dm.NRLMSISE00(), dm.Thermo26()):  # Orekit had the first
            model, drag = f"{air.name}, ap {air.ap_mode}", dm.Drag(air, body(name))
            for label, spans in PEER_SETTINGS.items():
                fit = dm.fit(files(name)[0], drag, **spans)
                errors = plain_error(fit, ephemeris(name)), fit.predict(truth=ephemeris(name)).max_error_m
                print_row(name, model, label, fit.rms_3d_m, *errors)


def sweep() -> None:
    default = {name: compute_errors_with(name, {}) for name in ARCS if name != MAY}  # May has no part in the choice
    print_row("Variant", *default, "All (geometric mean)")
    for field, values in VARIANTS.items():
        for value in values:
            logs = [np.log(compute_errors_with(name, {field: value}) / default[name]) for name in default]
            print_row(f"{field} = {value:g}", *(np.exp(own.mean()).round(2) for own in [*logs, np.concatenate(logs)]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", dm.DragModelWarning)
    if "--sweep" in sys.argv:
        sweep()
    elif "--peer" in sys.argv:
        peer()
    else:
        for chosen in sys.argv[1:] or MODELS:
            table(chosen)
