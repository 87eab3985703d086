"""A fit in words and numbers, for the terminal, JSON and the report alike."""

from typing import Any

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.errors import Diagnostic
from dragmodel.estimation import Fit, Prediction, RetrievedDensity
from dragmodel.report.tracking import tracking_record
from dragmodel.units import HOUR, Floats

AXES = ("radial", "along-track", "cross-track")


def residual_columns(fit: Fit) -> list[tuple[str, str]]:
    """The name and unit of each column of the residuals."""
    if isinstance(fit.data, Ephemeris):
        return [(axis, "m") for axis in AXES]
    kinds = (("range", "m", fit.data.range_m), ("range rate", "m/s", fit.data.range_rate_m_s))
    return [(name, unit) for name, unit, values in kinds if values is not None]


def summary_fields(fit: Fit, prediction: Prediction | None) -> dict[str, str | None]:
    """Labels and text. None stands for a line that does not apply."""
    rms = ", ".join(f"{name} {x:.3g} {unit}" for (name, unit), x in zip(residual_columns(fit), fit.rms, strict=True))
    cd = f"{fit.cd[0]:.4g} +- {fit.cd_sigma[0]:.2g}"
    if len(fit.cd) > 1:
        cd = f"{fit.cd.min():.3g} to {fit.cd.max():.3g} in {len(fit.cd)} spans, mean {fit.cd.mean():.4g}"
    elif fit._has_process_noise:
        cd += ", the mean of a drag that varies"
    widened = f"widened {fit.sigma_inflation:.3g} times for the residuals' correlation"
    fields = {
        "Result": f"converged in {fit.iterations} iterations" if fit.converged else f"NOT CONVERGED: {fit.failure}",
        "Arc": f"{' to '.join(fit.cd_edges[[0, -1]].iso(0))} UTC, {(fit.cd_edges[-1] - fit.cd_edges[0]) / HOUR:.4g} h",
        "Measurements": f"{len(fit.data):,} times, {np.count_nonzero(~fit.used):,} left out",
        "Element sets": (fit.element_sets and f"{len(fit.element_sets):,}, each as a revolution of positions") or None,
        "RMS": rms if fit.rms_3d_m is None else f"{fit.rms_3d_m:.3g} m in 3D: {rms}",
        "Velocity RMS": None if fit.velocity_rms is None else _by_axis(fit.velocity_rms, "m/s"),
        "Cd": cd,
        "Cr": f"{fit.cr:.3g} +- {fit.cr_sigma:.2g}",
        "Sigmas": widened if fit.sigma_inflation >= 1.005 else "as for white noise",
        **{f"Burn {k}": str(burn) for k, burn in enumerate(fit.burns, 1)},
        "Manoeuvres": "; ".join(map(str, fit.manoeuvres)) or None,
        "Steps": "; ".join(map(str, fit.steps)) or None,
    }
    if prediction:
        ending = f"{'re-entry at' if prediction.reentered else 'to'} {prediction.ephemeris.epoch[-1].iso(0)} UTC"
        fields["Prediction"] = f"{ending}, along-track sigma {_metres(prediction.sigma_m[-1, 1])}"
        fields["Prediction error"] = "unknown: the data do not go on"
        if prediction.max_error_m is not None:
            fields["Prediction error"] = f"at most {_metres(prediction.max_error_m)} in {prediction.scored_hours:.3g} h"
    return fields


def span_table(fit: Fit, density: RetrievedDensity | None) -> tuple[list[str], list[tuple[str, ...]]]:
    """A header, and a row for each span."""
    columns = {"Cd": (fit.cd, ".3f"), "sigma": (fit.cd_sigma, ".3f")}
    if density:
        columns = {"Scale": (density.scale, ".3f"), "sigma": (density.scale_sigma, ".3f")}
        columns |= {"Density, kg/m^3": (density.rho, ".3e"), "Model's": (density.model_rho, ".3e")}
    texts = [[format(value, form) for value in values] for values, form in columns.values()]
    return ["Span from (UTC)", *columns], list(zip(fit.cd_edges[:-1].iso(0), *texts, strict=True))


def summary_record(fit: Fit, prediction: Prediction | None, density: RetrievedDensity | None) -> dict[str, Any]:
    """Everything but the time series, in SI units."""
    record = {
        "converged": fit.converged,
        "failure": fit.failure,
        "iterations": fit.iterations,
        "rms_3d_m": fit.rms_3d_m,
        "rms_radial_along_cross_m": fit.rms,
        "rms_velocity_m_s": fit.velocity_rms,
        "element_sets": len(fit.element_sets) or None,
        "measurements": len(fit.data),
        "left_out": np.count_nonzero(~fit.used),
        "cd": fit.cd,
        "cd_sigma": fit.cd_sigma,
        "cd_edges_utc": fit.cd_edges.iso(3),
        "cr": fit.cr,
        "cr_sigma": fit.cr_sigma,
        "empirical_m_s2": fit.empirical if fit.settings["empirical_span_hours"] else None,
        "epoch_utc": fit.state.epoch.iso(),
        "frame": "GCRF",
        "r_m": fit.state.r,
        "v_m_s": fit.state.v,
        "covariance": fit.covariance,
        "sigma_inflation": fit.sigma_inflation,
        "burns": [
            {
                "time_utc": burn.epoch.iso(3),
                "time_sigma_s": burn.epoch_sigma_s,
                "delta_v_m_s": burn.delta_v_m_s,
                "radial_along_cross_m_s": burn.delta_v,
                "sigma_m_s": burn.delta_v_sigma,
            }
            for burn in fit.burns
        ],
        "manoeuvres": [
            {
                "time_utc": m.epoch.iso(0),
                "within_utc": [m.earliest.iso(0), m.latest.iso(0)],
                "delta_v_m_s": m.delta_v_m_s,
            }
            for m in fit.manoeuvres
        ],
        "steps": [{"time_utc": step.epoch.iso(0), "size_m": step.size_m} for step in fit.steps],
        "prediction_max_m": prediction and prediction.max_error_m,
        "prediction_scored_hours": prediction and prediction.scored_hours,
        "prediction_sigma_m": prediction and prediction.sigma_m[-1],
        "reentry_utc": prediction.ephemeris.epoch[-1].iso(0) if prediction and prediction.reentered else None,
    }
    if density:
        record |= {
            "density_scale": density.scale,
            "density_scale_sigma": density.scale_sigma,
            "rho_kg_m3": density.rho,
            "model_rho_kg_m3": density.model_rho,
            "orbit_mean_utc": density.orbit_epoch.iso(0),
            "orbit_mean_rho_kg_m3": density.orbit_mean_rho,
        }
    return (
        record
        | tracking_record(fit)
        | {
            "assumptions": assumptions_of(fit, prediction),
            "settings": fit.settings,
            "inputs": [{"name": name, "sha256": digest} for name, digest in fit.sources],
        }
    )


def assumptions_of(fit: Fit, prediction: Prediction | None) -> list[Diagnostic]:
    return [*fit.assumptions, *(prediction.assumptions if prediction else ())]


def _by_axis(values: Floats, unit: str) -> str:
    return ", ".join(f"{axis} {value:.3g} {unit}" for axis, value in zip(AXES, values, strict=True))


def _metres(length: float) -> str:
    return f"{length:.3g} m" if length < 999 else f"{length / 1e3:,.1f} km"
