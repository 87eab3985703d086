"""`dragmodel propagate`."""

from typing import Annotated, Any

import typer

from dragmodel.cli.destinations import check_destinations, check_one_printed
from dragmodel.cli.field import FieldOptions
from dragmodel.cli.options import AtmosphereOptions, JsonFlag, ReaderOptions, option
from dragmodel.cli.output import print_fields, print_json, print_lines, progress
from dragmodel.cli.propagate_many import PLACEHOLDER, Entry, entries_of, run_many
from dragmodel.cli.propagate_options import CovarianceOptions, ForceOptions, OrbitOptions, SpanOptions
from dragmodel.cli.propagate_run import Run, StartBuilder
from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.cli.warm_up import compile_air
from dragmodel.errors import warn_of
from dragmodel.formats.writers import output_suffix
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.inputs.spacecraft import get_cd_atmosphere
from dragmodel.parallel.workers import Workers

_DEFAULT_DEGREE = 70


def command(
    orbits: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ORBIT]...", help="TLE, OMM, OPM, OEM, SP3, STK, CPF, CSV or other files; - is standard input."
        ),
    ] = None,
    *,
    span: SpanOptions,
    spacecraft: SpacecraftOptions,
    stm: Annotated[bool, typer.Option("--stm", help="Add the transition matrix and the sensitivity to Cd.")] = False,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.oem",
            help="Write the orbit: OEM, OPM, SP3, CSV, TLE or OMM. For many, a .csv of rows, or a name with {} in it.",
        ),
    ] = None,
    step: Annotated[float, option("--step", "S", "Seconds between the states written. Default: 60.")] = 60.0,
    as_json: JsonFlag = False,
    source: OrbitOptions,
    field: FieldOptions,
    options: ForceOptions,
    spread: CovarianceOptions,
    air: AtmosphereOptions,
    reading: ReaderOptions,
    workers: Annotated[int | None, option("--workers", "N", "Cores to use for many orbits. Default: all.")] = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run many orbits on this Dask cluster.")] = None,
) -> None:
    """Propagate one orbit or many under gravity (to degree 70 by default), the Sun, the Moon and drag.

    Examples:
      dragmodel propagate iss.tle --days 3 --mass 420000 --area 1500 --cd 2.2 --stm
      dragmodel propagate orbit.opm --days 1 -o orbit.oem
      dragmodel propagate --state 6778137,0,0,0,4763,6010 --start 2024-03-01 --days 1 --spacecraft 3U --json
      dragmodel propagate catalogue.tle --until 2024-03-05 -o states.csv
    """
    paths, end, pool = orbits or [], span.end(), Workers(workers, scheduler)
    check_one_printed(output, as_json)
    if output is not None:
        output_suffix(output)
    check_destinations(None if PLACEHOLDER in str(output) else output)
    typed, entries = source.typed(paths, reading), entries_of(paths, reading, source.start)
    gravity, overrides = field.gravity(_DEFAULT_DEGREE), spacecraft.build_overrides()
    run = Run(end, None if output is None else step, stm, [gravity, *field.ocean_tides()], options, spread)
    if typed is not None:
        entries = [Entry("", resolve_input(typed))]
    models = {get_cd_atmosphere(entry.orbit, overrides) for entry in entries if isinstance(entry.orbit, Input)}
    atmospheres = {model: air.atmosphere(model) for model in models}
    builder = StartBuilder(overrides, source.start if typed is None else None, gravity, atmospheres)
    if paths and (len(entries) > 1 or PLACEHOLDER in str(output)):
        run_many(entries, builder, run, pool, output, as_json)
        return
    assert isinstance(entries[0].orbit, Input)
    start = builder.build_start(entries[0].orbit)
    compile_air(start.atmosphere, float(start.state.epoch.utc))
    with progress("propagating") as update:
        outcome = run(start, update)
    record = (outcome if output is None else outcome.written(output)).record
    warn_of(record["assumptions"])
    if output != "-":
        print_json(record) if as_json else _print_summary(record)


def _print_summary(record: dict[str, Any]) -> None:
    fields = {
        "Start": f"{record['start_utc'][:23]} UTC",
        "Re-entry" if record["reentry_utc"] else "End": f"{record['epoch_utc'][:23]} UTC, at {record['alt_km']:.1f} km",
        "Spacecraft": record["spacecraft"] + (", with Cd assumed" if record["cd_source"] == "assumed" else ""),
        "Forces": ", ".join(record["forces"]),
        "Position": " ".join(f"{x:.3f}" for x in record["r_m"]) + " m (GCRF)",
        "Velocity": " ".join(f"{x:.6f}" for x in record["v_m_s"]) + " m/s",
        "Altitude lost": f"{record['altitude_lost_m']:,.1f} m of semi-major axis, to drag",
    }
    if made := record["manoeuvres"]:
        total = sum(one["delta_v_m_s"] for one in made)
        fields["Manoeuvres"] = f"{len(made)}, of {total:.4g} m/s in all; the mass ends at {record['mass_kg']:.6g} kg"
    if "sigma_m" in record:
        fields["Sigmas"] = "{:,.1f} m radial, {:,.1f} m along the track, {:,.1f} m across it".format(*record["sigma_m"])
    if "element_set_rms_m" in record:
        rms, largest = record["element_set_rms_m"], record["element_set_max_error_m"]
        fields["Element set"] = f"follows the orbit to {rms:,.0f} m RMS, and {largest:,.0f} m at worst"
    if "stm" in record:
        fields["Sensitivity to Cd"] = f"{record['along_track_m_per_cd']:+,.1f} m along the track for each unit of Cd"
    print_fields(fields)
    if "stm" in record:
        rows = ("".join(f"{x:14.6e}" for x in row) for row in record["stm"])
        print_lines("", "State transition matrix (m, m/s):", *rows)
