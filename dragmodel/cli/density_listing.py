"""The results of `dragmodel density` as columns, and as text, CSV or JSON."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import filterfalse
from typing import Any

import numpy as np

from dragmodel.atmosphere import Air, AirGrid, Atmosphere
from dragmodel.atmosphere.rows import SPECIES
from dragmodel.atmosphere.ussa76.model import StandardAir
from dragmodel.cli.output import print_fields, print_json, print_raw, print_table, to_json
from dragmodel.earth.time import Epoch
from dragmodel.errors import RangeError

Columns = dict[str, Any]
"""Values or arrays that broadcast together. A dot in a name nests it in JSON, and None is what a model lacks."""

_CHUNK = 10_000
_INDICES = ("f107", "f107_mean", "ap")
_INTERNAL_INDEX = re.compile(r"indices\.((f107|ap)_\d+[dh]|has_ap_history)")
"""Thermo26's running means of the indices, which CSV and JSON hold and the text leaves out."""
_LABELS = {
    "time": ("time", "UTC"),
    "lat_deg": ("latitude", "deg"),
    "lon_deg": ("longitude", "deg"),
    "alt_km": ("height", "km"),
    "rho_kg_m3": ("density", "kg/m^3"),
    "mean_rho_kg_m3": ("mean density", "kg/m^3"),
    "area_mean_rho_kg_m3": ("mean by area", "kg/m^3"),
    "drhodz_kg_m4": ("DRHODZ", "kg/m^4"),
    "drho_dlat_kg_m3_rad": ("d(rho)/d(lat)", "kg/m^3 per radian"),
    "drho_dlon_kg_m3_rad": ("d(rho)/d(lon)", "kg/m^3 per radian"),
    "scale_height_km": ("scale height", "km"),
    "temperature_k": ("temperature", "K"),
    "exospheric_temperature_k": ("exospheric temperature", "K"),
    "molar_mass_kg_mol": ("molar mass", "kg/mol"),
    "scatter": ("expected scatter", "(relative)"),
    "correction_factor": ("correction", "times the model's density"),
    "correction_sigma": ("its sigma", "(relative)"),
    "pressure_pa": ("pressure", "Pa"),
    "speed_of_sound_m_s": ("speed of sound", "m/s"),
    "viscosity_pa_s": ("viscosity", "Pa s"),
    "indices.f107": ("F10.7", "sfu"),
    "indices.f107_mean": ("mean F10.7", "sfu"),
    "indices.ap": ("ap", ""),
    **{f"number_density_m3.{name}": (name.replace("_", " "), "per m^3") for name in SPECIES},
}
_IN_TABLE = (
    *("model", "time", "alt_km", "lat_deg", "lon_deg"),
    *("rho_kg_m3", "mean_rho_kg_m3", "area_mean_rho_kg_m3", "drhodz_kg_m4", "temperature_k"),
    *("scatter", "correction_factor"),
)


def air_columns(model: Atmosphere, air: Air, time: Epoch, place: Columns) -> Columns:
    indices = dict.fromkeys(_INDICES) | model.indices(time)
    columns = {
        "time": time.iso(3),
        **place,
        "gradient": model.gradient,
        "rho_kg_m3": air.rho,
        "drhodz_kg_m4": air.drhodz,
        "drho_dlat_kg_m3_rad": air.drho_dlat,
        "drho_dlon_kg_m3_rad": air.drho_dlon,
        "scale_height_km": None if model.gradient == "none" else air.scale_height / 1e3,
        "temperature_k": air.temperature,
        "exospheric_temperature_k": air.exospheric_temperature,
        "molar_mass_kg_mol": air.molar_mass,
    }
    if air.scatter is not None:
        columns["scatter"] = air.scatter
    if model.correction is not None:
        columns["correction_factor"], columns["correction_sigma"] = model.correction_at(time, **place)
    if isinstance(air, StandardAir):
        columns["pressure_pa"] = air.pressure
        with suppress(RangeError):
            columns |= {"speed_of_sound_m_s": air.speed_of_sound, "viscosity_pa_s": air.viscosity}
    columns |= {f"indices.{name}": values for name, values in indices.items()}
    return columns | {f"number_density_m3.{name}": values for name, values in air.number_density.items()}


def grid_columns(model: Atmosphere, grid: AirGrid) -> Columns:
    time, place = grid.coordinates()
    return air_columns(model, grid.air, time, place)


def mean_columns(grid: AirGrid) -> Columns:
    return {
        "time": np.reshape(grid.time.iso(3), grid.time.shape + (1,) * grid.alt_km.ndim),
        "alt_km": grid.alt_km,
        "mean_rho_kg_m3": grid.mean_rho,
        "area_mean_rho_kg_m3": grid.area_mean_rho,
    }


def csv_parts(tables: Sequence[Columns]) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The header and the rows, without the columns that no model fills."""
    names = _filled_names(tables)
    header = [name.removeprefix("indices.").replace("number_density_m3.", "n_m3_") for name in names]
    return header, (row for table in tables for chunk in _chunks(table, names) for row in chunk)


def print_text(tables: Sequence[Columns]) -> None:
    """Nearly everything for one point; the main columns for many."""
    if not _is_one_point(tables):
        names = [name for name in _IN_TABLE if name in _filled_names(tables)][len(tables) == 1 :]
        rows = (row for table in tables for chunk in _chunks(table, names) for row in chunk)
        print_table(names, (list(map(_shown, names, row, strict=False)) for row in rows))
        return
    fields = {}
    for name in filterfalse(_INTERNAL_INDEX.fullmatch, _filled_names(tables)):
        label, unit = _LABELS.get(name, (name.removeprefix("indices.").replace("_", " "), ""))
        fields[label] = f"{_shown(name, np.asarray(tables[0][name]).item())} {unit}".rstrip()
    print_fields(fields)


def print_records(tables: Sequence[Columns]) -> None:
    """One JSON object for one point; else a list, with an object on each line."""
    if _is_one_point(tables):
        print_json(_nested(tables[0]))
        return
    opening = "[\n"
    for table in tables:
        for chunk in _chunks(table, list(table)):
            print_raw(opening + ",\n".join(to_json(_nested(dict(zip(table, row, strict=True)))) for row in chunk))
            opening = ",\n"
    print_raw("\n]\n")


def _is_one_point(tables: Sequence[Columns]) -> bool:
    return len(tables) == 1 and not _shape(tables[0])


def _shape(table: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, table.values()))


def _filled_names(tables: Sequence[Columns]) -> list[str]:
    return list(dict.fromkeys(name for table in tables for name, values in table.items() if values is not None))


def _chunks(table: Columns, names: Sequence[str]) -> Iterator[Iterator[tuple[Any, ...]]]:
    columns = [np.broadcast_to(np.asarray(table.get(name)), _shape(table)) for name in names]
    for start in range(0, columns[0].size, _CHUNK):
        yield zip(*(column.flat[start : start + _CHUNK].tolist() for column in columns), strict=True)


def _nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, value in flat.items():
        group, _, member = name.rpartition(".")
        (record.setdefault(group, {}) if group else record)[member] = value
    return record


def _shown(name: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.5e}" if "rho" in name and value else f"{value + 0.0:.6g}"
    return "-" if value is None else str(value).removesuffix(".000")
