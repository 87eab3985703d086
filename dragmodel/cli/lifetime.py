"""`dragmodel lifetime`: when an orbit comes down, what would bring it down in time, or a whole catalogue."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dragmodel.cli.destinations import check_destinations
from dragmodel.cli.lifetime_options import (
    MissionOptions,
    SampleOptions,
    SolveOptions,
    StudyOptions,
    TypedOrbitOptions,
    WorkerOptions,
)
from dragmodel.cli.options import AtmosphereOptions, JsonFlag, ReaderOptions, option
from dragmodel.cli.output import print_fields, print_json, print_lines, print_raw, print_table, progress, tell
from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.decay.catalogue import FAILED, IN_ORBIT, REENTERS, CatalogueLifetimes, by_object, catalogue_lifetimes
from dragmodel.decay.inverse import highest_orbit, least_area, least_disposal, least_sail
from dragmodel.decay.monte_carlo import DEFAULT_SAMPLES
from dragmodel.decay.orbit import MeanOrbit
from dragmodel.decay.result import Lifetime
from dragmodel.decay.search import DisposalLimit
from dragmodel.decay.single import lifetime
from dragmodel.earth.ephemeris import SpacecraftData
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.formats.element_set import ElementSet
from dragmodel.inputs.resolve import Input, resolve_input
from dragmodel.inputs.spacecraft import Overrides, get_cd_atmosphere
from dragmodel.report.lifetime import write_lifetime_report
from dragmodel.report.lifetime_plots import plot_catalogue, plot_lifetime
from dragmodel.report.lifetime_text import (
    budget_fields,
    limit_fields,
    outcome_fields,
    phase_table,
    setting_fields,
    year_table,
)
from dragmodel.report.plotting import image_format, save_figure
from dragmodel.spacecraft.body import Body
from dragmodel.start import Start
from dragmodel.start.choosing import choose_start
from dragmodel.units import as_choice

_SOUGHT = {name: name for name in ("altitude", "area", "sail", "disposal")} | {"delta-v": "disposal"}


def command(
    *,
    file: Annotated[
        str | None,
        typer.Argument(metavar="[ORBIT]", help="Element sets of one or many objects, a state or an ephemeris."),
    ] = None,
    typed: TypedOrbitOptions,
    craft: SpacecraftOptions,
    study: StudyOptions,
    plan: MissionOptions,
    sampling: SampleOptions,
    inverse: SolveOptions,
    no_burns: Annotated[bool, typer.Option("--no-burns", help="Leave out the manoeuvres that ORBIT plans.")] = False,
    air: AtmosphereOptions,
    running: WorkerOptions,
    reading: ReaderOptions,
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="OUT.csv", help="Write a row for each object; it resumes.")
    ] = None,
    report: Annotated[str | None, option("--report", "OUT.html", "Write a report.")] = None,
    plot: Annotated[str | None, option("--plot", "OUT.png", "Plot the decay, as PNG, SVG or PDF.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find when an orbit comes down.

    A history of element sets is calibrated, unless --cd is given. Otherwise the drag comes from the spacecraft's
    options, the orbit's file, or BSTAR. With --mission-years it also finds what the mission costs. A file of several
    objects gives a CSV row for each.

    Examples:
      dragmodel lifetime --alt 550 --inclination sso --mass 4 --area 0.03 --report life.html
      dragmodel lifetime history.tle --samples 500
      dragmodel lifetime --solve altitude --years 5 --inclination 53 --mass 260 --area 4
      dragmodel lifetime --alt 350 --inclination 97 --mass 200 --area 1 --mission-years 5 --hold-altitude --isp 1500
      dragmodel lifetime --alt 600 --inclination sso --spacecraft 3U --mission-years 3 --solve sail --years 5
      dragmodel lifetime catalogue.tle -o lifetimes.csv
    """
    if plot is not None:
        image_format(plot)
    check_destinations(output, report, plot, running.resume)
    if file is not None and typed.keywords():
        raise InputError("ORBIT is a whole orbit, so --alt, --inclination, --time and the like do not go with it")
    options: dict[str, Any] = study.keywords() | running.keywords()
    source = Input() if file is None else resolve_input(file, reading.keywords())
    orbit: Any = None if file is None else source
    if (mission := plan.mission(craft.mass)) is not None:
        options["mission"] = mission
    is_catalogue = (
        output is not None or len(by_object(entry for entry in source.entries if isinstance(entry, ElementSet))) > 1
    )
    if is_catalogue and (not source.entries or sampling.keywords() or inverse.keywords()):
        raise InputError(
            "a row for each object takes a file of element sets, and neither --samples nor --solve; "
            "choose one object with --satellite"
        )

    sought = _sought(inverse, craft, mission is not None)
    if sought == "area":
        craft = replace(craft, area=1.0)  # a stand-in, which completes the spacecraft
    body = craft.body() if craft.given and source.ephemeris is None else None
    overrides = craft.build_overrides() if body is None else Overrides(body)
    options["atmosphere"] = air.atmosphere(get_cd_atmosphere(source, overrides))
    if source.ephemeris is not None:
        orbit = choose_start(source, overrides, as_of=study.as_of, atmosphere=options["atmosphere"])
        body = orbit.require_body()
        orbit = _without_burns(orbit) if no_burns else orbit
        if sought == "area":
            orbit = replace(orbit, body=None, stated=SpacecraftData())
    if is_catalogue:
        warn_of(source.diagnostics)
        _catalogue(source.entries, body, options, output, report, plot, as_json)
        return

    options |= sampling.keywords()
    if report or plot:
        options.setdefault("samples", DEFAULT_SAMPLES)
    result: Lifetime | DisposalLimit
    with progress("Lifetime") as options["progress"]:
        if sought is None:
            result = lifetime(_typed(typed) if orbit is None else orbit, body, **options)
        else:
            result = _solved(sought, inverse, orbit, typed, body, options)
    _print(result, as_json)
    if report is not None:
        write_lifetime_report(report, result)
    if plot is not None:
        plot_lifetime(result.lifetime if isinstance(result, DisposalLimit) else result, plot)


def _typed(typed: TypedOrbitOptions) -> MeanOrbit:
    if typed.alt_km is None or typed.inclination_deg is None:
        raise InputError("give an ORBIT file, or --alt and --inclination")
    return MeanOrbit(**typed.keywords())


def _without_burns(start: Start) -> Start:
    note = Diagnostic("manoeuvres_ignored", "--no-burns leaves them out", count=len(start.burns))
    return replace(start, burns=(), notes=(*start.notes, note)) if start.burns else start


def _sought(inverse: SolveOptions, craft: SpacecraftOptions, has_mission: bool) -> str | None:
    if not inverse.keywords():
        return None
    if inverse.solve is None or inverse.years is None:
        raise InputError("--solve and --years go together, and --probability needs both")
    sought, has_area = _SOUGHT[as_choice(inverse.solve, _SOUGHT, "--solve")], craft.area or craft.spacecraft_file
    if sought == "area" and has_area:
        if not has_mission:
            raise InputError("--solve area takes --mass, and neither --area nor --spacecraft")
        return "sail"  # the area during the mission is given, so that after it is meant
    if sought in ("sail", "disposal") and not has_mission:
        raise InputError(f"--solve {inverse.solve} needs --mission-years or --mission-end")
    return sought


def _solved(
    sought: str, inverse: SolveOptions, orbit: Any, typed: TypedOrbitOptions, body: Body | None, options: dict[str, Any]
) -> DisposalLimit:
    assert inverse.years is not None
    options = options | {"probability": inverse.probability}
    if sought == "altitude":
        if orbit is not None or typed.alt_km is not None or typed.inclination_deg is None:
            raise InputError("--solve altitude takes --inclination, and neither ORBIT nor --alt")
        return highest_orbit(inverse.years, body or SpacecraftOptions().body(), **typed.keywords(), **options)
    orbit = _typed(typed) if orbit is None else orbit
    if sought == "area":
        assert body is not None
        cd = None if body.cd_is_assumed else body.cd
        return least_area(inverse.years, orbit, body.mass_kg, cd, body.cr, **options)
    return (least_sail if sought == "sail" else least_disposal)(inverse.years, orbit, body, **options)


def _print(result: Lifetime | DisposalLimit, as_json: bool) -> None:
    if as_json:
        print_json(result.summary())
        return
    answer, study = (limit_fields(result), result.lifetime) if isinstance(result, DisposalLimit) else ({}, result)
    print_fields({**answer, **outcome_fields(study), **budget_fields(study), **setting_fields(study)})
    for header, rows in (phase_table(study), year_table(study)):
        if len(rows) > 1:
            print_lines("")
            print_table(header, rows)


def _catalogue(
    entries: list[Any],
    body: Body | None,
    options: dict[str, Any],
    output: str | None,
    report: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    to_file = output not in (None, "-") and (Path(str(output)).is_file() or not Path(str(output)).exists())
    own_resume = Path(f"{output}.resume").expanduser() if to_file and "resume" not in options else None
    if own_resume is not None:
        options = options | {"resume": own_resume}
        if own_resume.exists():
            tell(f"note: taking up the unfinished run in {own_resume}")
    with progress("Lifetimes") as update:
        result: CatalogueLifetimes = catalogue_lifetimes(entries, body, progress=update, **options)
    if output is not None and output != "-":
        result.write_csv(output)
    elif not as_json:
        print_raw(result.to_csv())
    if own_resume is not None:
        own_resume.unlink(missing_ok=True)
    if as_json:
        print_json([row.to_dict() for row in result.rows])
    elif to_file:
        counts = {status.capitalize(): result.count(status) for status in (REENTERS, IN_ORBIT, FAILED)}
        print_fields({**counts, "Scenario": result.scenario, "Rows": output})
    if report is not None:
        write_lifetime_report(report, result)
    if plot is not None:
        save_figure(plot_catalogue(result), plot)
