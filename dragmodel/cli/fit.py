"""`dragmodel fit`."""

import shlex
import sys
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import typer

from dragmodel.cli.destinations import check_destinations
from dragmodel.cli.field import FieldOptions
from dragmodel.cli.groups import OptionGroup
from dragmodel.cli.options import AtmosphereOptions, JsonFlag, ReaderOptions, option
from dragmodel.cli.output import print_fields, print_json, print_lines, print_table, progress
from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.cli.tracking import TrackingOptions
from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris, concatenated
from dragmodel.errors import InputError
from dragmodel.estimation import Fit, Prediction, fit
from dragmodel.estimation.arguments import ELEMENT_SET_DEGREE, element_set_forces
from dragmodel.estimation.density import density_of, density_options
from dragmodel.estimation.results.prediction import LONGEST_PREDICTION_HOURS
from dragmodel.formats import write_ephemeris
from dragmodel.formats.element_fit import FittedElementSet
from dragmodel.formats.element_writer import ELEMENT_SUFFIXES
from dragmodel.formats.writers import output_suffix
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.inputs.spacecraft import get_cd_atmosphere
from dragmodel.propagation.propagator import regular_grid
from dragmodel.report.fit import write_fit_report
from dragmodel.report.fit_summary import span_table, summary_fields, summary_record
from dragmodel.report.tracking import residual_rows, station_table
from dragmodel.textio import read_text, write_csv
from dragmodel.units import DAY, as_positive

NOT_CONVERGED = 1
_OUTPUT_STEP_S = 60.0
_MAX_JUMP_M = 1e-3
_ELEMENT_SET_ARC = 2 * DAY
"""An element set is for the days to come, so it is fitted to only this much of the arc, and to any prediction."""


@dataclass(frozen=True)
class FitOptions(OptionGroup):
    """Named as the keywords of `fit`."""

    start: Annotated[str | None, option("--start", "T", "Fit from this ISO time (UTC). Default: the first.")] = None
    hours: Annotated[float | None, option("--hours", "H", "Fit this many hours. Default: all.")] = None
    constant_cd: Annotated[
        bool, typer.Option("--constant-cd", help="Fit one constant Cd, with no process noise. Default: drag may vary.")
    ] = False
    cd_span_hours: Annotated[float | None, option("--cd-span-hours", "H", "A Cd for each span this long.")] = None
    empirical_span_hours: Annotated[
        float | None,
        option("--empirical-span-hours", "H", "Constant and once-per-revolution accelerations for each span."),
    ] = None
    cd_sigma: Annotated[float | None, option("--cd-sigma", "X", "The a priori sigma of Cd; 0 holds it.")] = None
    cr_sigma: Annotated[float | None, option("--cr-sigma", "X", "The a priori sigma of Cr; 0 holds it.")] = None
    empirical_sigma: Annotated[
        float | None, option("--empirical-sigma", "M/S2", "The a priori sigma of every empirical term.")
    ] = None
    max_iterations: Annotated[int | None, option("--max-iterations", "N", "Give up after these. Default: 25.")] = None
    edit_outliers: Annotated[
        bool, typer.Option("--edit-outliers/--keep-outliers", help="Whether to leave outliers out.")
    ] = True
    find_manoeuvres: Annotated[
        bool, typer.Option("--find-manoeuvres/--no-manoeuvres", help="Whether to search for manoeuvres and steps.")
    ] = True
    burns: Annotated[
        list[str] | None, option("--burn-at", "T", "Estimate a burn near this ISO time (UTC). It may be repeated.")
    ] = None
    use_velocities: Annotated[
        bool | None,
        typer.Option(
            "--use-velocities/--no-velocities",
            help="Whether to fit the velocities too. Default: a receiver's, but not an orbit solution's.",
            show_default=False,
        ),
    ] = None


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Ephemerides, receiver logs, element sets or tracking of one satellite."
        ),
    ],
    *,
    spacecraft: SpacecraftOptions,
    fitting: FitOptions,
    predict_hours: Annotated[
        float | None, option("--predict-hours", "H", "Predict this far, and score against any later data.")
    ] = None,
    density: Annotated[
        bool, typer.Option("--density", help="Hold Cd, and retrieve the density in each span (3 h by default).")
    ] = False,
    report: Annotated[str | None, option("--report", "OUT.html", "Write a report.")] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.oem",
            help="Write the fit and any prediction: OEM, SP3, CSV, OPM, TLE or OMM.",
        ),
    ] = None,
    residuals: Annotated[str | None, option("--residuals", "OUT.csv", "Write the residuals.")] = None,
    as_json: JsonFlag = False,
    tracking: TrackingOptions,
    field: FieldOptions,
    air: AtmosphereOptions,
    reading: ReaderOptions,
) -> None:
    """Fit an orbit, Cd and Cr to positions, element sets or tracking; predict, or retrieve the density.

    --cd and --cr are first guesses, and --degree is 120 by default (36 for element sets).
    A fit that does not converge says why, and exits with 1.

    Examples:
      dragmodel fit orbit.sp3 --mass 600 --area 1.04
      dragmodel fit orbit.sp3 --mass 600 --area 1.04 --cd-span-hours 3 --empirical-span-hours 1.5 -o fitted.oem
      dragmodel fit day1.sp3 day2.sp3 --mass 434 --area 1 --hours 24 --predict-hours 24 --report fit.html
      dragmodel fit history.tle --mass 4 --area 0.03 --predict-hours 72 -o predicted.oem
      dragmodel fit *.np2 --stations SLRF2020.snx --eccentricities ecc.snx --initial orbit.sp3 --mass 47.3 --area 0.0452
      dragmodel fit *.sp3 --mass 434 --area 1 --cd 3.5 --density --report density.html
    """
    check_destinations(report, output, residuals)
    if "-" in (report, output, residuals):
        raise InputError("the fit itself goes to standard output: give --report, -o and --residuals a file each")
    if output is not None:
        output_suffix(output)
    if predict_hours is not None:
        as_positive(predict_hours, "h", "--predict-hours", LONGEST_PREDICTION_HOURS)
    texts = [read_text(name, reading.encoding) for name in files]
    ranges = tracking.read(texts, reading.keywords())
    source = resolve_input(texts, reading.keywords()) if ranges is None else Input()
    body = spacecraft.body(source)
    atmosphere = air.atmosphere(get_cd_atmosphere(source, spacecraft.build_overrides()))
    if source.entries:
        forces = [*element_set_forces(body, field.gravity(ELEMENT_SET_DEGREE)), *field.ocean_tides()]
    else:
        forces = field.precise_forces(body)
    options = density_options(**fitting.keywords()) if density else fitting.keywords()
    with progress("fitting") as update:
        result = fit(
            source if ranges is None else ranges,
            Drag(atmosphere, body),
            forces=forces,
            progress=lambda iteration, _: update(iteration, max(3, iteration + 1)),
            **options,
            **tracking.keywords(),
        )
        prediction = result.predict(predict_hours, step=_OUTPUT_STEP_S) if predict_hours and result.converged else None
    retrieved = density_of(result) if density and result.converged else None
    result = retrieved.fit if retrieved else result

    elements = _write_orbit(output, result, prediction) if output is not None and result.converged else None
    if as_json:
        quality = (
            {"element_set_rms_m": elements.rms_m, "element_set_max_error_m": elements.max_error_m} if elements else {}
        )
        print_json(summary_record(result, prediction, retrieved) | quality)
    else:
        print_fields(summary_fields(result, prediction) | {"Element set": elements and elements.quality})
        if retrieved or len(result.cd) > 1:
            print_lines("")
            print_table(*span_table(result, retrieved))
        if result.tracking:
            print_lines("")
            print_table(*station_table(result.tracking))
    if report is not None:
        write_fit_report(report, retrieved or result, prediction, command=shlex.join(["dragmodel", *sys.argv[1:]]))
    if residuals is not None:
        _write_residuals(residuals, result)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _write_orbit(path: str, result: Fit, prediction: Prediction | None) -> FittedElementSet | None:
    fitted = _sample_orbit(result, ends_on_grid=prediction is not None)
    if output_suffix(path) in ELEMENT_SUFFIXES:
        fitted = fitted.between(result.final.epoch + -_ELEMENT_SET_ARC)
    if prediction is None:
        return write_ephemeris(path, fitted)
    predicted = prediction.ephemeris[1:]
    if np.linalg.norm(prediction.ephemeris.r[0] - result.final.r) > _MAX_JUMP_M:  # it was smoothed again
        predicted = prediction.ephemeris.replace(breaks=[result.final.epoch])
    return write_ephemeris(path, concatenated([fitted, predicted]))


def _sample_orbit(result: Fit, ends_on_grid: bool) -> Ephemeris:
    """Sample the fitted orbit at the times of evenly spaced positions, and otherwise every minute.

    If `ends_on_grid`, the minutes count back from the final state, so that a prediction continues the same grid.
    """
    first, last = result.state.epoch, result.final.epoch
    duration = float(last - first)
    if ends_on_grid:
        return result.at(last + -_OUTPUT_STEP_S * np.arange(duration // _OUTPUT_STEP_S + 1)[::-1])
    if not result.tracking and len(np.unique(np.diff(np.unique(result.data.epoch.tai_ns)))) == 1:
        return result.ephemeris
    return result.at(first + regular_grid(duration, _OUTPUT_STEP_S))


def _write_residuals(path: str, result: Fit) -> None:
    if result.tracking:
        write_csv(path, *residual_rows(result))
        return
    rows = zip(result.data.epoch.iso(), *result.residuals.round(5).T, result.used.astype(int), strict=True)
    write_csv(path, ["time_utc", "radial_m", "along_track_m", "cross_track_m", "used"], rows)
