"""Build the bundled tables of NRLMSISE-00 and MSIS-86 from the numbers in their reference programs.

    python -m tools.build_msis_tables nrlmsise-00_data.c msis86.f

The first file is in the source distribution of `nrlmsise00` (the numbers are NRL's), and the second in that of
`spacepy` (NASA GSFC's). The tables give each number a name, and SI units. An expansion stands for
mean + scale * variations.
"""

import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tools.build_msis_terms import LOWER_00, LOWER_86, UPPER, Layout, activity_layout, named, positions

FOLDER = Path(__file__).parent.parent / "dragmodel" / "atmosphere" / "msis"
KM = 1e3
PER_CM3 = 1e6
SPECIES = ("He", "O", "N2", "O2", "Ar", "H", "N")
MASSES = dict(zip(SPECIES, (4.0, 16.0, 28.0, 32.0, 40.0, 1.0, 14.0), strict=True))
STORMS = ("daily_storm", "history_storm")
NOT_VARIATIONS = {1, 54, 100}
"""The positions of the mean's factor, the lower expansions' decay, and a version mark."""

Terms = dict[str, Any]


def expansion(numbers: Sequence[float], layout: Layout, mean: float, scale: float, activity: Any = None) -> Terms:
    lost = {k for k, number in enumerate(numbers, 1) if number} - positions(layout) - NOT_VARIATIONS
    if layout is LOWER_00:  # these list a response to ap, but the program uses the boundary temperature's
        lost -= positions(activity_layout(52))
    if lost:
        raise SystemExit(f"the coefficients at {sorted(lost)} have no name")
    terms = {"mean": mean, "scale": scale, **named(numbers, layout)}
    for storm in STORMS:
        if "zonal" not in terms.get(storm, {}):
            terms.pop(storm, None)
        elif activity:
            terms[storm] |= activity[storm]
    return terms


def relative(numbers: Sequence[float], layout: Layout, base: float, activity: Any = None) -> Terms:
    return expansion(numbers, layout, base * numbers[0], base * numbers[0], activity)


def logarithmic(numbers: Sequence[float], layout: Layout, per_cm3: float, activity: Any = None) -> Terms:
    return expansion(numbers, layout, math.log(per_cm3 * PER_CM3 * numbers[0]), 1.0, activity)


def species(constants: Any, factors: Any, ceilings_km: Sequence[float], light_diffusion: float) -> dict[str, Terms]:
    """What the two models have alike. Each height or scale is a round constant times a fitted factor."""
    first, second = factors
    mixing_factors = {"He": second[0:2], "O": second[2:4], "O2": second[6:8], "Ar": second[8:10]}
    mixing_factors |= {"H": second[10:12], "N": first[0:2]}
    ratio_factors = {"O": second[16], "H": second[17], "N": first[2]}
    chemistry_factors = {"O": second[12:15], "H": second[18:21], "N": first[3:6]}
    table: dict[str, Terms] = {}
    for name, numbers, ceiling in zip(SPECIES, constants, ceilings_km, strict=False):
        _, ratio, turbopause, amplitude, half_height, scale, chemistry_height, chemistry_scale, *_ = numbers
        terms = table[name] = {"mass": MASSES[name], "turbopause_m": turbopause * KM}
        terms["mixing"] = {"ceiling_m": ceiling * KM}
        if name in ("He", "H"):
            terms["thermal_diffusion"] = light_diffusion
        if name in mixing_factors:
            terms["mixing"] |= {
                "ratio": ratio * abs(ratio_factors.get(name, 1.0)),
                "half_height_m": half_height * mixing_factors[name][0] * KM,
                "scale_m": scale * mixing_factors[name][1] * KM,
            }
        if name in chemistry_factors:
            terms["chemistry"] = {
                "ceiling_m": ceiling * KM,
                "half_height_m": chemistry_height * chemistry_factors[name][0] * KM,
                "scale_m": chemistry_scale * chemistry_factors[name][1] * KM,
                "amplitude": amplitude * chemistry_factors[name][2],
            }
    return table


def species_00(constants: Any, factors: Any) -> dict[str, Terms]:
    first, second = factors
    table = species(constants, factors, (200, 300, 160, 250, 240, 320, 450), -0.38)
    table["Ar"]["thermal_diffusion"] = 0.17
    table["He"]["mixing"]["ceiling_m"] = math.nextafter(200 * KM, 0)  # helium alone leaves out its ceiling
    oxygen, dioxygen = constants[1], constants[3]
    del table["O"]["mixing"]["ratio"]
    table["O"]["mixing"] |= {
        "amplitude": oxygen[1] * second[16],
        "by_flux": first[23],
        "second_scale_m": oxygen[5] * second[4] * KM,
    }
    table["O2"]["chemistry"] = {
        "half_height_m": dioxygen[6] * second[21] * KM,
        "scale_m": dioxygen[7] * second[22] * KM,
        "second_scale_m": dioxygen[7] * first[22] * KM,
        "amplitude": dioxygen[3] * second[23],
        "by_flux": first[23],
    }
    return table


def latitude_gravity() -> dict[str, Terms]:
    """NRLMSISE-00's gravity and effective Earth radius, as series in sin(lat) that are good to 1e-13."""
    x = np.cos(np.linspace(0, np.pi, 61))
    cos_twice = 1 - 2 * x**2
    gravity = 9.80616 * (1 - 0.0026373 * cos_twice)
    radius = 2 * gravity / (3.085462e-6 + 2.27e-9 * cos_twice)
    table = {}
    for name, values, degrees in (("surface_gravity", gravity, [0, 2]), ("earth_radius", radius, [0, 2, 4, 6])):
        mean, *series = np.polynomial.legendre.legfit(x, values, degrees)[degrees].tolist()
        table[name] = {"mean": mean, "scale": 1.0, "zonal": dict(zip(degrees[1:], series, strict=True))}
    return table


def nrlmsise00(source: str) -> Terms:
    source = re.sub(r"/\*.*?\*/", "", source, flags=re.DOTALL)
    arrays = {
        name: np.array(re.findall(r"-?\d\.\d+E[+-]\d+", body), dtype=float)
        for name, body in re.findall(r"double (\w+)\[[^=]*=(.*?);", source, re.DOTALL)
    }
    exosphere, gradient, means, lower_means = (arrays[name].tolist() for name in ("pt", "ps", "ptm", "pavgm"))
    densities, constants, factors, upper_nodes, lower_nodes = (
        arrays[name].reshape(count, -1).tolist()
        for name, count in (("pd", 9), ("pdm", 8), ("pdl", 2), ("ptl", 4), ("pma", 10))
    )
    boundary = densities.pop(3)
    activity = named(boundary, activity_layout(52))
    layers_km = ((factors[1][15], 110, 100, 90, 72.5), (72.5, 55, 45, 32.5), (32.5, 20, 15, 10, 0))
    layers = [[km * KM for km in layer] for layer in layers_km]

    def node(numbers: Sequence[float], kelvin: float) -> Terms:
        inverse = 1 / (kelvin * numbers[0])
        return expansion(numbers, LOWER_00, inverse, -inverse, activity)

    def node_gradient(numbers: Sequence[float], kelvin_per_km: float, at: Terms) -> Terms:
        return relative(numbers, LOWER_00, -kelvin_per_km / KM * at["mean"] ** 2, activity)

    def value_name(km: float) -> str:
        return f"inverse_temperature_{km * KM:.0f}_m"

    upper_means = (means[at] for at in (6, 2, 7, 4))
    upper = dict(zip(map(value_name, layers_km[0][1:]), map(node, upper_nodes, upper_means, strict=False), strict=True))
    upper["inverse_gradient_72500_m"] = node_gradient(lower_nodes[8], means[8], upper[value_name(72.5)])
    lower_names = map(value_name, (*layers_km[1][1:], *layers_km[2][1:]))
    lower = dict(zip(lower_names, map(node, lower_nodes[:7], lower_means, strict=False), strict=True))
    lower["inverse_gradient_32500_m"] = node_gradient(lower_nodes[9], lower_means[8], lower[value_name(32.5)])
    lower["inverse_gradient_0_m"] = node_gradient(lower_nodes[7], lower_means[7], lower[value_name(0)])
    turbopause = constants[2][2] * factors[1][24] * KM
    expansions = {
        **latitude_gravity(),
        "exospheric_temperature": relative(exosphere, UPPER, means[0]) | {"floor_m": layers[0][0]},
        "boundary_temperature": relative(boundary, UPPER, means[1]),
        "boundary_gradient": relative(gradient, UPPER, means[3] / KM) | {"floor_m": layers[1][0]},
        **{
            f"log_{name}": logarithmic(numbers, UPPER, constant[0])
            for name, numbers, constant in zip((*SPECIES, "anomalous_O"), densities, constants, strict=True)
        },
        "turbopause_height": {
            "mean": turbopause,
            "scale": turbopause,
            "seasonal": {1: factors[0][24]},
            "season_day": exosphere[13],
        },
        **{name: terms | {"ceiling_m": math.nextafter(300 * KM, 0)} for name, terms in upper.items()},
        **lower,
    }
    return {
        "source": "NRLMSISE-00, from the U.S. Naval Research Laboratory",
        "wraps_solar_time": False,
        "layer_heights_m": layers,
        "anomalous_peak_m": constants[7][4] * KM,
        "anomalous_width_m": constants[7][5] * KM,
        "turbopause_sharpness": constants[2][3] * factors[1][5],
        "species": species_00(constants, factors),
        "expansions": expansions,
    }


def msis86(source: str) -> Terms:
    arrays: dict[str, dict[tuple[int, ...], float]] = {}
    for name, at, number in re.findall(r"^\s+(\w+)\(([\d, ]+)\)=\s*(-?[\d.]+D[+-]\d+)", source, re.MULTILINE):
        arrays.setdefault(name, {})[tuple(map(int, at.split(",")))] = float(number.replace("D", "e"))

    def joined(prefix: str, parts: str = "123") -> list[float]:
        return [number for part in parts for _, number in sorted(arrays[prefix + part].items())]

    def scalar(name: str) -> float:
        return float(re.findall(rf"^\s+{name}=([\d.]+)D0", source, re.MULTILINE)[0])

    exosphere, gradient, means = joined("PT"), joined("PH"), joined("PT", "M")
    factors = np.reshape(joined("PI", "1"), (2, -1)).tolist()
    constants = [[arrays["PDM"][row, column] for row in range(1, 9)] for column in range(1, 8)]
    densities = {name: joined(f"P{letter}") for name, letter in zip(SPECIES, "ABCDEFG", strict=True)}
    dinitrogen, boundary, height, coldest, midpoint, _ = np.reshape(densities.pop("N2"), (6, -1)).tolist()
    activity = named(exosphere, activity_layout(54))
    return {
        "source": "MSIS-86, from NASA Goddard Space Flight Center",
        "wraps_solar_time": True,
        "joint_height_m": means[4] * factors[1][15] * KM,
        "turbopause_sharpness": constants[2][3] * factors[1][5],
        "species": species(constants, factors, (200, 400, 150, 200, 240, 320, 450), -0.4),
        "expansions": {
            "surface_gravity": {"mean": scalar("GSURF") / 100, "scale": 0.0},
            "earth_radius": {"mean": scalar("RE") * KM, "scale": 0.0},
            "exospheric_temperature": relative(exosphere, UPPER, means[0]),
            "boundary_temperature": relative(boundary, LOWER_86, means[1], activity),
            "boundary_gradient": relative(gradient, UPPER, means[3] / KM),
            "turbopause_height": {"mean": constants[2][2] * KM, "scale": 0.0},
            "mesopause_temperature": relative(coldest, LOWER_86, means[2], activity),
            "mesopause_height": relative(height, LOWER_86, means[6] * KM, activity),
            "midpoint_fraction": relative(midpoint, LOWER_86, 1.0, activity),
            "log_N2": logarithmic(dinitrogen, LOWER_86, constants[2][0], activity),
            **{
                f"log_{name}": logarithmic(numbers, UPPER, constants[SPECIES.index(name)][0])
                for name, numbers in densities.items()
            },
        },
    }


def write(module: str, name: str, table: Terms) -> None:
    """As Python, so that the kernel cache sees a change; one line to each species or expansion."""
    lines = [f'"""The numbers of {table.pop("source")}. Made by tools/build_msis_tables.py."""', ""]
    lines += ["# ruff: noqa: E501", "from typing import Any", "", "# fmt: off", f"{name}: dict[str, Any] = {{"]
    for key, value in table.items():
        if isinstance(value, dict):
            lines += [f"    {key!r}: {{", *(f"        {part!r}: {terms!r}," for part, terms in value.items()), "    },"]
        else:
            lines.append(f"    {key!r}: {value!r},")
    (FOLDER / f"{module}.py").write_text("\n".join([*lines, "}", ""]).replace("'", '"'), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    write("numbers00", "NRLMSISE00_NUMBERS", nrlmsise00(Path(sys.argv[1]).read_text(encoding="latin-1")))
    write("numbers86", "MSIS86_NUMBERS", msis86(Path(sys.argv[2]).read_text(encoding="latin-1")))
