"""The HTML report of an orbit fit."""

import os
from importlib import metadata

from dragmodel.errors import InputError
from dragmodel.estimation import Fit, Prediction, RetrievedDensity
from dragmodel.report.fit_plots import drag_figure, prediction_figure, residual_figure
from dragmodel.report.fit_summary import assumptions_of, span_table, summary_fields
from dragmodel.report.page import render_page
from dragmodel.report.tracking import tracking_part
from dragmodel.textio import plain_text, write_atomically

_PACKAGES = ("dragmodel", "astropy-iers-data", "numba", "numpy")


def write_fit_report(
    path: str | os.PathLike[str],
    result: Fit | RetrievedDensity,
    prediction: Prediction | None = None,
    *,
    command: str | None = None,
) -> None:
    """Write a fit as one HTML page: residuals, drag beside the indices, any prediction, and what a repeat needs.

    Parameters
    ----------
    path : str or path
        The file to write. The pictures are inside it.
    result : Fit or RetrievedDensity
        What to report.
    prediction : Prediction, optional
        From the fit's `predict`.
    command : str, optional
        The command line that made the result, if one did.

    Examples
    --------
    >>> body = dm.Cannonball(mass_kg=100, area_m2=1.0, cd=2.9)
    >>> state = dm.State.from_elements("2024-03-01", 6_800e3, 0.001, inclination_deg=51.6)
    >>> orbit = dm.propagate(state, 4 * 3600, [dm.Gravity(4), dm.Drag(dm.Thermo26(), body)], step=60).ephemeris
    >>> fit = dm.fit(orbit, body.replace(cd=2.2), forces=[dm.Gravity(4)], hours=3)
    >>> dm.write_fit_report("fit.html", fit, fit.predict(hours=1))
    """
    fit, density = (result.fit, result) if isinstance(result, RetrievedDensity) else (result, None)
    if not isinstance(fit, Fit) or not isinstance(prediction, Prediction | None):
        raise InputError(
            f"a report takes a Fit or RetrievedDensity and a Prediction, not {(result, prediction)!r:.120}"
        )
    name = plain_text(getattr(fit.data, "name", ""))
    state = fit.state
    page = render_page(
        "fit.html",
        title=("Density from an orbit" if density else "Orbit fit") + (f": {name}" if name else ""),
        assumptions=assumptions_of(fit, prediction),
        summary=summary_fields(fit, prediction),
        residuals=residual_figure(fit),
        tracking=tracking_part(fit),
        drag=drag_figure(fit, density),
        is_density=density is not None,
        spans=span_table(fit, density),
        prediction=prediction and prediction_figure(prediction),
        state={"Epoch": state.epoch.iso(), "r, m": state.r.round(4).tolist(), "v, m/s": state.v.round(7).tolist()},
        settings={"command": command, **fit.settings, "versions": ", ".join(map(_version, _PACKAGES))},
        sources=fit.sources,
    )
    write_atomically(path, page)


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"
