"""A picture of a body, and plots of its area and its drag coefficient against its attitude."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

import itertools
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.atmosphere import Atmosphere
from dragmodel.atmosphere.catalogue import get_default_atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.state import GM
from dragmodel.report.plotting import COLOURS, literal, new_figure, save_figure
from dragmodel.spacecraft import Body, Box, Mesh
from dragmodel.spacecraft.attitude import Attitude
from dragmodel.spacecraft.mesh.views import Surface
from dragmodel.spacecraft.mesh.views_kernel import NO_FACET
from dragmodel.spacecraft.physical import OrientedBody
from dragmodel.units import Floats, Numeric, as_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dragmodel.earth.time import TimeLike

TYPICAL_TIME = "2023-03-21T00:00"
"""An equinox under a moderately active Sun."""
_PIXELS = 900
_VIEWER = np.array([0.55, -0.7, -0.45])
"""From the front, the left and above, since z is down."""
_HIGHEST_CD = 8.0
"""A thin body's coefficient has no limit as it turns edge-on."""


def plot_spacecraft(
    body: Body,
    path: str | os.PathLike[str] | None = None,
    *,
    atmosphere: Atmosphere | None = None,
    alt_km: Numeric = 400.0,
    time: TimeLike = TYPICAL_TIME,
) -> Figure:
    """Draw a body, and plot its projected area and its drag coefficient against the direction of flight.

    Yaw turns that direction from the body's x towards its y, and pitch from x towards z. A `Mesh` or a `Box` is also
    pictured with its axes, though without its appendages, which have no place. A `Wing` counts at half its area, but
    its drag is found as it stands with the body's axes along the GCRF's, where the default date has the Sun along x.

    Parameters
    ----------
    body : Body
        The body. Its own attitude does not matter.
    path : str or path, optional
        Where to save the figure, as PNG, SVG or PDF.
    atmosphere : Atmosphere, optional
        The air in which the coefficient is found. The default is Thermo26.
    alt_km : float
        The height over the equator, where the airspeed is that of a circular orbit.
    time : time
        The date, which sets the air's temperature and composition.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> figure = dm.plot_spacecraft(dm.Box.cubesat("3U"), "cubesat.png")
    """
    atmosphere = Drag(
        get_default_atmosphere() if atmosphere is None else atmosphere, body
    ).atmosphere  # this checks them both
    height = as_number(alt_km, "km", "alt_km", 100.0, 2500.0)
    figure, (picture, areas, chart, coefficients) = new_figure(2, 2, size=(10.0, 6.6))
    _picture(picture, body)
    _chart(figure, chart, body)

    degrees = np.arange(-180.0, 181.0, 2.0)
    turns = {"Yaw": _heading(degrees, 0 * degrees), "Pitch": _heading(0 * degrees, degrees)}
    pushed = drag_areas(held(body, "inertial"), np.array(list(turns.values())), atmosphere, height, time)
    for (name, directions), drag_area, style in zip(turns.items(), pushed, ("-", "--"), strict=True):
        area = body.projected_area(directions)
        areas.plot(degrees, area, label=name, linestyle=style)
        coefficients.plot(degrees, drag_area / np.where(area > 0, area, np.nan), label=name, linestyle=style)
    areas.set(ylabel="Projected area (m²)", ylim=(0, 1.2 * areas.get_ylim()[1]))
    areas.legend(frameon=False, ncols=2, loc="upper right")
    coefficients.set(ylabel="Cd on the projected area", ylim=(0, min(1.1 * coefficients.get_ylim()[1], _HIGHEST_CD)))
    coefficients.set_title(literal(f"{atmosphere.name} at {height:g} km"), fontsize=10)
    for panel in (areas, coefficients):
        panel.set(xlabel="Angle of the flight from the body's x (deg)", xlim=(-180, 180), xticks=range(-180, 181, 45))
    if path is not None:
        save_figure(figure, path)
    return figure


def held(body: Body, attitude: str) -> Body:
    """Return the body in an attitude, with its axes unchanged even if it is a CubeSat preset."""
    return body._reoriented(Attitude(attitude)) if isinstance(body, OrientedBody) else body


def drag_areas(body: Body, directions: Floats, atmosphere: Atmosphere, alt_km: float, time: TimeLike) -> Floats:
    """Cd times the area, in m^2, for flight along each unit vector of the GCRF, through still air."""
    radius = EQUATORIAL_RADIUS + alt_km * 1e3
    drag = Drag(atmosphere.with_wind(super_rotation=0.0), body)
    return drag.coefficient(time, [radius, 0, 0], np.sqrt(GM / radius) * directions) * body.area_m2


def _heading(yaw_deg: Floats, pitch_deg: Floats) -> Floats:
    yaw, pitch = np.radians(yaw_deg), np.radians(pitch_deg)
    return np.stack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)], axis=-1)


def _chart(figure: Figure, panel: Any, body: Body) -> None:
    from matplotlib.ticker import MaxNLocator

    yaw, pitch = np.meshgrid(np.arange(-180.0, 181.0, 7.5), np.arange(-90.0, 91.0, 7.5))
    area = body.projected_area(_heading(yaw, pitch))
    filled = panel.contourf(yaw, pitch, area, MaxNLocator(20).tick_values(0, 1.001 * area.max()), cmap="viridis")
    figure.colorbar(filled, ax=panel, label="Projected area (m²)")
    panel.set(xlabel="Yaw (deg)", ylabel="Pitch (deg)", xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))


def _picture(panel: Any, body: Body) -> None:
    panel.set_axis_off()
    surface = _surface(body)
    if surface is None:
        panel.text(0.5, 0.5, f"{type(body).__name__}, {body.mass_kg:g} kg", ha="center", transform=panel.transAxes)
        return
    size = " by ".join(f"{edge:.3g}" for edge in surface.size)
    panel.set_title(f"{size} m, {body.mass_kg:g} kg", fontsize=10)
    towards = _VIEWER / np.linalg.norm(_VIEWER)
    right = np.cross([0, 0, -1], towards) / np.hypot(*towards[:2])
    camera = np.array([right, np.cross(towards, right), towards])
    seen = surface.picture(camera, _PIXELS)
    normals = surface.normals * np.sign(surface.normals @ towards)[:, None]
    brightness = 0.55 + 0.4 * normals @ (np.array([-0.45, 0.75, 0.48]) @ camera)
    colours = np.c_[brightness[:, None] * [0.85, 0.92, 1.0], np.ones(len(normals))]
    flat = surface.vertices @ camera[:2].T
    low, high = flat.min(axis=0), flat.max(axis=0)
    image = np.where((seen == NO_FACET)[..., None], [1.0, 1.0, 1.0, 0.0], colours[seen])
    panel.imshow(image, origin="lower", extent=(low[0], high[0], low[1], high[1]))

    arm = 0.14 * (high - low).max()
    origin = low + arm * np.array([-1.2, 0.6])
    for name, tip, colour in zip("xyz", arm * camera[:2].T, COLOURS, strict=False):
        panel.arrow(*origin, *tip, color=colour, width=arm / 60, head_width=arm / 9, length_includes_head=True)
        panel.text(*(origin + 1.25 * tip), name, color=colour, ha="center", va="center")
    panel.set(xlim=(origin[0] - 1.2 * arm, high[0] + 0.2 * arm), ylim=(low[1] - 0.8 * arm, high[1] + 0.2 * arm))


def _surface(body: Body) -> Surface | None:
    if isinstance(body, Mesh):
        return body._surface
    if not isinstance(body, Box):
        return None
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    on_one_face = [three for three in itertools.combinations(range(8), 3) if not np.ptp(corners[list(three)], 0).all()]
    return Surface(corners * np.array(body.size_m), np.array(on_one_face))
