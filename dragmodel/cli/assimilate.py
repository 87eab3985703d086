"""`dragmodel assimilate`."""

from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
import typer

from dragmodel.assimilation import assimilate
from dragmodel.atmosphere import Correction
from dragmodel.cli.destinations import check_destinations, check_one_printed
from dragmodel.cli.options import AtmosphereOptions, JsonFlag, ReaderOptions, option
from dragmodel.cli.output import print_fields, print_json, print_lines, print_table, progress, tell
from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.errors import InputError
from dragmodel.report.correction import plot_correction
from dragmodel.report.plotting import image_format
from dragmodel.units import Floats

_MOST_LISTED = 20


def command(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="Files of measured densities, orbits or element sets, in any mix."),
    ],
    *,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="AIR.json", help="Save the correction; - prints it.")
    ] = None,
    plot: Annotated[str | None, option("--plot", "FILE", "Plot the correction, as PNG, SVG or PDF.")] = None,
    as_json: JsonFlag = False,
    spacecraft: SpacecraftOptions,
    start: Annotated[str | None, option("--start", "T", "Use data from this ISO time (UTC). Default: all.")] = None,
    hours: Annotated[float | None, option("--hours", "H", "Use this many hours of data. Default: all.")] = None,
    fade_days: Annotated[
        float | None, option("--fade-days", "D", "Nothing is left so long after the data. Default: 7.")
    ] = None,
    workers: Annotated[int | None, option("--workers", "N", "Cores to use. Default: all.")] = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    air: AtmosphereOptions,
    reading: ReaderOptions,
) -> None:
    """Estimate how the real thermosphere departed from a model, from other satellites.

    Any command then takes the saved correction as --correction, which also selects its model. The spacecraft is that
    of the orbits. Element sets need none: each object's own drag is fitted. A source that manoeuvres, shows no decay or
    disagrees with the rest is left out, and named.

    Examples:
      dragmodel assimilate SA_DNS_POD_2024_05_v02.zip -o air.json --plot air.png
      dragmodel assimilate day1.sp3 day2.sp3 debris.tle --mass 600 --area 1.04 --cd 3.2 -o air.json
      dragmodel fit mine.csv --mass 4 --area 0.03 --correction air.json
    """
    if plot is not None:
        image_format(plot)
    if output is not None and output.lower().endswith((".png", ".svg", ".pdf", ".csv", ".html")):
        raise InputError(f"-o writes the correction as JSON, which does not suit the name {output}: see --plot")
    check_one_printed(output, as_json)
    check_destinations(output, plot)
    atmosphere, body = air.atmosphere(), spacecraft.body() if spacecraft.given else None
    settings: dict[str, Any] = reading.keywords() | ({} if fade_days is None else {"fade_days": fade_days})
    with progress("assimilating") as update:
        correction = assimilate(
            atmosphere,
            sources,
            body,
            start=start,
            hours=hours,
            workers=workers,
            scheduler=scheduler,
            progress=update,
            **settings,
        )
    if output is not None:
        correction.write(output)
    if as_json:
        print_json(_record(correction))
    elif output != "-":
        _print_text(correction)
    if plot is not None:
        plot_correction(correction, plot)
    for name in (output, plot):
        if name not in (None, "-"):
            tell(f"wrote {name}")


def _within_data(correction: Correction) -> tuple[Floats, Floats, Floats]:
    """The factor and its sigma at the knots nearest the data, and the time that each stands for."""
    utc, (starts, ends) = correction.time.utc, correction._stored.covered.T
    lengths = np.gradient(utc)
    near = ((starts <= (utc + lengths / 2)[:, None]) & ((utc - lengths / 2)[:, None] <= ends)).any(axis=1)
    return correction.factor[near], correction.sigma[near], lengths[near]


def _record(correction: Correction) -> dict[str, Any]:
    factor, _, lengths = _within_data(correction)
    return {
        "model": correction.model,
        "start": correction.start.iso(0),
        "end": correction.end.iso(0),
        "fade_days": correction.fade_days,
        "alt_km": correction.alt_km,
        "mean_factor": np.average(factor, weights=lengths),
        "sources": [asdict(source) for source in correction.sources],
        "left_out": correction.left_out,
        "assumptions": correction.assumptions,
        "time": correction.time.iso(0),
        "factor": correction.factor.round(4),
        "sigma": correction.sigma.round(4),
    }


def _print_text(correction: Correction) -> None:
    factor, sigma, lengths = _within_data(correction)
    sources, mean = correction.sources, np.average(factor, weights=lengths)
    extremes = f"from {factor.min():.3f} to {factor.max():.3f}"
    print_fields(
        {
            "Model": correction.model,
            "Data": f"{correction.start.iso(0)} to {correction.end.iso(0)} UTC",
            f"Factor at {correction.alt_km:.0f} km": f"{mean:.3f} on average, {extremes}",
            "Its sigma": f"{np.median(sigma):.1%}",
            "Fades within": f"{correction.fade_days:g} days",
            "Sources": f"{len(sources)} used, {len(correction.left_out)} left out",
        }
    )
    print_lines("")
    rows = [
        (
            *(one.name, one.kind, one.observations, f"{one.alt_km:.0f}", f"{one.scatter:.1%}", f"{one.share:.1%}"),
            "-" if one.scale is None else f"{one.scale:.3f}",
            "-" if one.ballistic_m2_kg is None else f"{one.ballistic_m2_kg:.4g}",
        )
        for one in sources[:_MOST_LISTED]
    ]
    print_table(("source", "kind", "means", "km", "scatter", "share", "scale", "Cd A/m"), rows)
    if len(sources) > _MOST_LISTED:
        print_lines(f"and {len(sources) - _MOST_LISTED} more, which --json lists")
    if correction.left_out:
        print_lines("", *(f"Left out: {name}: {why}" for name, why in correction.left_out.items()))
