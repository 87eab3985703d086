"""`dragmodel spacecraft`: check a body before flying it."""

from typing import Annotated, Any

import numpy as np
import typer

from dragmodel.atmosphere.catalogue import get_default_atmosphere
from dragmodel.cli.destinations import check_destinations
from dragmodel.cli.options import JsonFlag, option
from dragmodel.cli.output import print_fields, print_json, print_table
from dragmodel.cli.spacecraft import SpacecraftOptions
from dragmodel.report.plotting import image_format
from dragmodel.report.spacecraft import TYPICAL_TIME, drag_areas, held, plot_spacecraft
from dragmodel.spacecraft.mesh.body import AXES
from dragmodel.units import as_number


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A spacecraft's TOML file, or a CubeSat such as 3U.")],
    alt: Annotated[float, option("--alt", "KM", "The height at which Cd is found. Default: 400.")] = 400.0,
    time: Annotated[str, option("--time", "TIME", f"The date for Cd. Default: {TYPICAL_TIME}.")] = TYPICAL_TIME,
    plot: Annotated[
        str | None, option("--plot", "OUT.png", "Draw the body, with its area and Cd against attitude.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a spacecraft's areas and drag coefficients, and draw it.

    Each row is for flight along one of the body's axes, on a circular orbit in Thermo26. Cd is on that row's area.
    A wing counts at half its area, but is turned to the Sun for the drag. On the default date that is along +x.

    Example:
      dragmodel spacecraft craft.toml --plot craft.png
    """
    if plot is not None:
        image_format(plot)
    check_destinations(plot)
    height, air = as_number(alt, "km", "--alt", 100.0, 2500.0), get_default_atmosphere()
    body = SpacecraftOptions(spacecraft_file=file).body()
    tumbling = held(body, "tumbling")
    directions = np.array(list(AXES.values()))
    areas = [*body.projected_area(directions), tumbling.area_m2]
    pushed = [*drag_areas(held(body, "inertial"), directions, air, height, time)]
    pushed += [*drag_areas(tumbling, directions[:1], air, height, time)]
    flights: dict[str, dict[str, Any]] = {
        name: {
            "area_m2": area,
            "cd": drag_area / area if area > 1e-6 * tumbling.area_m2 else None,
            "cd_area_m2": drag_area,
        }
        for name, area, drag_area in zip([*AXES, "tumbling"], areas, pushed, strict=True)
    }
    if plot is not None:
        plot_spacecraft(body, plot, atmosphere=air, alt_km=height, time=time)
    if as_json:
        print_json({"body": repr(body), "mass_kg": body.mass_kg, "alt_km": height, "time": time, "flight": flights})
        return
    print_fields({"Body": repr(body), "Air": f"{air.name} at {height:g} km, {time}", "Plot": plot})
    rows = [[name, *("-" if x is None else f"{x:.4g}" for x in row.values())] for name, row in flights.items()]
    print_table(["Flight along", "Area (m2)", "Cd", "Cd x area (m2)"], rows)
