"""`dragmodel density`."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import typer

from dragmodel.assimilation.density_files import read_track_points
from dragmodel.atmosphere import Atmosphere, air_grid
from dragmodel.atmosphere.catalogue import HEIGHT_ONLY_MODELS
from dragmodel.cli import density_listing as listing
from dragmodel.cli import ranges
from dragmodel.cli.density_listing import Columns
from dragmodel.cli.destinations import check_destinations, check_one_printed
from dragmodel.cli.options import AtmosphereOptions, JsonFlag, ReaderOptions, option
from dragmodel.cli.output import print_raw, tell
from dragmodel.errors import InputError, RangeError
from dragmodel.report.density import plot_along_track, plot_density
from dragmodel.report.plotting import image_format, save_figure
from dragmodel.textio import read_text
from dragmodel.textio.writing import csv_text, write_csv

MOST_ROWS = 1_000_000
_ANY_PLACE = {"--time": "2000-01-01", "--lat": "0", "--lon": "0"}


def command(
    *,
    points: Annotated[
        str | None,
        typer.Argument(
            metavar="POINTS.csv",
            help="Columns time, lat_deg, lon_deg, alt_km, or a TU Delft file; - is standard input.",
        ),
    ] = None,
    time: Annotated[str | None, option("--time", "T", "ISO time (UTC), a list, or FIRST/LAST/STEP.")] = None,
    lat: Annotated[str | None, option("--lat", "DEG", "Geodetic latitude, a list, or FIRST:LAST:STEP.")] = None,
    lon: Annotated[str | None, option("--lon", "DEG", "East longitude, a list, or FIRST:LAST:STEP.")] = None,
    alt: Annotated[str | None, option("--alt", "KM", "Geodetic height, a list, or FIRST:LAST:STEP.")] = None,
    air: AtmosphereOptions,
    mean: Annotated[bool, typer.Option("--mean", help="Give the mean over the latitudes and longitudes.")] = False,
    plot: Annotated[str | None, option("--plot", "FILE", "Plot one or two ranges, as PNG, SVG or PDF.")] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT.csv", help="Write CSV; - prints it.")
    ] = None,
    as_json: JsonFlag = False,
    reading: ReaderOptions,
) -> None:
    """Air density at a point, over a grid or along a file of points.

    Ranges include both ends, and several make a grid: up to 1,000,000 rows, or 20,000,000 points for --mean or --plot.
    Several names in --model set the models side by side.

    Examples:
      dragmodel density --time 2024-05-11T03:00 --lat 45 --lon 10 --alt 400
      dragmodel density points.csv --model jacchia71 -o density.csv
      dragmodel density --time 2024-05-09/2024-05-14/3h --lat -30:30:10 --lon 0:350:10 --alt 400 --mean
      dragmodel density --time 2024-05-11 --lat 0 --lon 0 --alt 120:1000:5 --model msis86,ussa76 --plot profile.png
      dragmodel density --time 2024-05-11 --lat -90:90:2 --lon -180:180:2 --alt 400 --plot map.png
    """
    if plot is not None:
        image_format(plot)
    if output is not None and output.lower().endswith((".json", ".png", ".svg", ".pdf")):
        raise InputError(f"-o writes CSV, which does not suit the name {output}: see --json and --plot")
    check_one_printed(output, as_json)
    check_destinations(output, plot)
    listed = plot is None or as_json or output is not None
    axes = {"--time": time, "--lat": lat, "--lon": lon, "--alt": alt}
    given = {flag: text for flag, text in axes.items() if text is not None}
    models = air.atmospheres()
    if points is None:
        if reading.keywords():
            raise InputError(
                f"--{next(iter(reading.keywords())).replace('_', '-')} describes a file, but none is given"
            )
        tables = _over_grid(models, given, mean, plot, listed)
    elif given or mean:
        raise InputError(f"a file of points and {next(iter(given), '--mean')} conflict: give a file or a grid")
    else:
        tables = _at_points(models, points, reading, plot)
    if listed:
        _deliver(tables, output, as_json)
    if plot is not None:
        tell(f"wrote {plot}")


def _over_grid(
    models: dict[str, Atmosphere], given: dict[str, str], mean: bool, plot: str | None, listed: bool
) -> list[Columns]:
    is_uniform = all(name in HEIGHT_ONLY_MODELS and model.correction is None for name, model in models.items())
    texts = (_ANY_PLACE if is_uniform else {}) | given
    if missing := [flag for flag in (*_ANY_PLACE, "--alt") if flag not in texts]:
        raise InputError(f"give {', '.join(missing)}, or a file of points; `dragmodel density --help` has examples")
    time = ranges.times(texts["--time"], "--time")
    lat, lon, alt = (ranges.numbers(texts[flag], flag) for flag in ("--lat", "--lon", "--alt"))
    rows = len(models) * math.prod(time.shape) * alt.size * (1 if mean else lat.size * lon.size)
    if listed and rows > MOST_ROWS:
        raise RangeError(f"the grid has {rows:,} rows, and the limit is {MOST_ROWS:,}: take wider steps, or use --mean")
    in_full = listed and not mean
    grids = {name: air_grid(model, time, lat, lon, alt, composition=in_full) for name, model in models.items()}
    if plot is not None:
        plot_density(grids, plot, mean=mean)
    if not listed:
        return []
    unasked = {
        column: None
        for column, flag in zip(("time", "lat_deg", "lon_deg"), _ANY_PLACE, strict=True)
        if flag not in given
    }
    return [
        {"model": name} | (listing.mean_columns(grid) if mean else listing.grid_columns(models[name], grid)) | unasked
        for name, grid in grids.items()
    ]


def _at_points(models: dict[str, Atmosphere], source: str, reading: ReaderOptions, plot: str | None) -> list[Columns]:
    text = read_text(source, reading.encoding)
    points = read_track_points(text, reading.keywords())
    place = {"lat_deg": points.lat_deg, "lon_deg": points.lon_deg, "alt_km": points.alt_km}
    tables: list[Columns] = []
    for name, model in models.items():
        bottom, top = model.alt_range_km
        for row in np.flatnonzero((points.alt_km < bottom) | (points.alt_km > top))[:1]:
            message = (
                f"a height of {points.alt_km[row]:.10g} km is outside {model.name}'s range, {bottom:g} to {top:g} km"
            )
            raise text.error(points.lines[row], message)
        air = model.at(points.epoch, points.lat_deg, points.lon_deg, points.alt_km)
        tables.append({"model": name} | listing.air_columns(model, air, points.epoch, place))
    if plot is not None:
        save_figure(plot_along_track(points.epoch, {table["model"]: table["rho_kg_m3"] for table in tables}), plot)
    return tables


def _deliver(tables: Sequence[Columns], output: str | None, as_json: bool) -> None:
    if output == "-":
        print_raw(csv_text(*listing.csv_parts(tables)))
    elif output is not None:
        write_csv(output, *listing.csv_parts(tables))
        tell(f"wrote {output}")
    if as_json:
        listing.print_records(tables)
    elif output is None:
        listing.print_text(tables)
