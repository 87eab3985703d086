"""Physical bodies beside cannonballs on real satellites, as Markdown tables.

    python -m benchmarks.physical_bodies [FOLDER]

The orbits are GFZ's (GRACE-FO) and TU Delft's (Swarm A). Nothing in the bodies was adjusted to them.
"""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import dragmodel as dm
from benchmarks.data import folder

GRACE_FO = dm.read_spacecraft(Path(__file__).parents[1] / "examples" / "grace_fo.toml")
_FOIL, _CELLS = (0.40, 0.26), (0.05, 0.30)
SWARM = dm.Panels(
    434,
    [
        *(dm.Panel(1.0, (side, 0, 0), *_FOIL) for side in (1, -1)),
        *(dm.Panel(1.35, (0, side, 0), *_FOIL) for side in (1, -1)),
        *(dm.Panel(3.5, (0, 0.6 * side, -0.8), *_CELLS) for side in (1, -1)),
        dm.Panel(1.1, (0, 0, -1), *_FOIL),
        dm.Panel(5.1, (0, 0, 1), *_FOIL),
    ],
)
"""An estimate, with GRACE-FO's reflectivities."""


def coefficients() -> None:
    """The mean over a day in a circular polar orbit."""
    print("| Day | Height, km | Sphere | GRACE-FO |\n|---|---|---|---|")
    for day, height_km in (("2019-11-14", 500), ("2023-12-20", 495), ("2024-05-11", 485)):
        radius, gravity = 6371e3 + height_km * 1e3, dm.Gravity(0)
        arc = dm.propagate(dm.State(day, [radius, 0, 0], [0, 0, (gravity.gm / radius) ** 0.5]), 86400, gravity, step=60)
        drags = (dm.Drag(dm.NRLMSISE00(), body) for body in (dm.Sphere(1, 1), GRACE_FO))
        means = (drag.coefficient(dm.Epoch.of(day) + arc.seconds, arc.r, arc.v).mean() for drag in drags)
        print(f"| {day} | {height_km} | " + " | ".join(f"{mean:.2f}" for mean in means) + " |")


def fits(orbits: Path) -> None:
    """Each file but the last is fitted, and the next 24 hours are predicted as far as the other files reach."""
    print("| Arc | Body | Fit RMS, m | Predicted for, h | Largest error, m | `cd` | `cr` |\n" + "|---" * 7 + "|")
    satellites = (("GRACE-FO", "grace-fo-2024", GRACE_FO, 1.04), ("Swarm A", "swarm-a-2019", SWARM, 1.0))
    for name, files_in, panels, area in satellites:
        files = sorted((orbits / files_in).glob("*.sp3"))
        truth = dm.read_ephemeris(files)
        for file in files[:-1]:
            for label, body in (("cannonball", dm.Cannonball(panels.mass_kg, area)), ("panels", panels)):
                fit = dm.fit(file, dm.Drag(dm.NRLMSISE00(), body))
                prediction = fit.predict(24, truth=truth)
                print(
                    f"| {name}, {fit.state.epoch.iso(0)[:16]} | {label} | {fit.rms_3d_m:.2f} | "
                    f"{prediction.scored_hours:.0f} | {prediction.max_error_m:.0f} | {fit.cd[0]:.2f} | {fit.cr:.2f} |"
                )


def hindcasts(spheres: Path) -> None:
    """From the first element set, under the observed weather."""
    print(
        "| Sphere | Lived, days | Atmosphere | Default Cd | Physical Cd | Physical Cd at the start |\n"
        + "|---" * 6
        + "|"
    )
    for sphere in json.loads(spheres.read_text()):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "sphere.json"
            path.write_text(json.dumps([sphere["omm"]]))
            (elements,) = dm.read_element_sets(path)
        lived = (dm.Epoch.of(f"{sphere['reentry']}T12:00") - elements.epoch) / 86400
        physical = dm.Sphere(sphere["mass_kg"], sphere["diameter_m"])
        bodies = dm.Cannonball(physical.mass_kg, physical.area_m2), physical
        arc = dm.propagate(elements.state(), 86400, dm.Gravity(2), step=60)
        for atmosphere in (dm.Thermo26(), dm.NRLMSISE00()):
            errors = [dm.lifetime(elements, dm.Drag(atmosphere, body)).lifetime_days / lived - 1 for body in bodies]
            cd = np.mean(dm.Drag(atmosphere, physical).coefficient(elements.epoch + arc.seconds, arc.r, arc.v))
            cells = [sphere["name"], f"{lived:.0f}", atmosphere.name, *(f"{x:+.1%}" for x in errors), f"{cd:.2f}"]
            print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=folder())
    data = parser.parse_args().data
    warnings.simplefilter("ignore", dm.DragModelWarning)
    coefficients()
    print()
    fits(data / "orbits")
    print()
    hindcasts(data / "decay" / "spheres.json")
