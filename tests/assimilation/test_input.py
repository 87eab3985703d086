"""Density headings and masks (case 08), the limit on sources (case 15), and the defaults of the commands."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.utils.masked import Masked

import dragmodel as dm
from dragmodel.assimilation.density_files import densities_of
from dragmodel.errors import collect_diagnostics
from tests.assimilation.simulated import MODEL, START, history, measured
from tests.assimilation.test_files import DELFT, WEATHER, parsed, table_of
from tests.cli.running import run


def parse_columns(titles, cells):
    return parsed(f"time,lat_deg,lon_deg,alt_km,{titles}\n2023-03-01T00:00,10,20,400,{cells}\n")


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Density (g/cm³)", "2e-15"),
        ("Density [g cm⁻³]", "2e-15"),
        ("dens_g/cc", "2e-15"),
        ("rho_gcm3", "2e-15"),
        ("Density (kg/km^3)", "2e-3"),
        ("rho_kgm3", "2e-12"),
        ("\N{GREEK SMALL LETTER RHO} (kg m\N{MINUS SIGN}3)", "2e-12"),
        ("Dichte (kg/m³)", "2e-12"),
        ("rho_acc", "2e-12"),
        ("dens_x", "2e-12"),
        ("NeutralDensity", "2e-12"),
        ("rho_msis,rho_acc,rho_acc_sigma,density_flag,electron_density", "3e-12,2e-12,1e-13,0,1e11"),
        ("rho_mean,rho", "3e-12,2e-12"),
        ("drhodz_kg_m4,rho_kg_m3,n_m3_He", "-1e-17,2e-12,1e12"),
    ],
)
def test_a_density_column_is_read_in_the_unit_of_its_heading(titles, cells):
    (source,) = parse_columns(titles, cells)
    assert source.rho * 1e12 == pytest.approx([2])


@pytest.mark.parametrize("titles", ["rho_acc,rho_pod", "rho_msis,rho_jb2008", "electron_density,rho_sigma"])
def test_a_table_with_no_clear_density_column_is_rejected_with_the_candidates(titles):
    with pytest.raises(dm.FileError, match="line 1: no single column among '{}', '{}'".format(*titles.split(","))):
        parse_columns(titles, "2e-12,3e-12")


@pytest.mark.parametrize(("coordinates", "title"), [("lat,lon,alt_km", "Dichte"), ("x,y,z", "rho")])
def test_an_orbit_with_a_column_that_may_hold_densities_names_it(coordinates, title):
    with collect_diagnostics() as diagnostics:
        assert parsed(f"time,{coordinates},pdop,{title}\n2023-03-01T00:00,10,20,400,1.5,2e-12\n") is None
    assert [(note.code, note.values["column"]) for note in diagnostics] == [("ignored_density_column", title)]


def test_a_comment_that_mentions_a_density_is_no_header():
    assert parsed("CCSDS_OEM_VERS = 2.0\nCOMMENT the density at this time and height suits the object\n") is None


def test_masked_densities_do_not_move_the_correction():
    source = measured("masked", days=0.5, factor=lambda utc: 0 * utc + 0.7)
    mask = np.arange(360) // 120 == 1
    correction = dm.assimilate(MODEL, source | {"rho": np.ma.masked_array(source["rho"] * (1 + 2 * mask), mask)})
    assert MODEL.with_correction(correction).correction_at(START + 21600, 30, 40, 420).factor == pytest.approx(
        0.7, 0.03
    )
    assert correction.assumptions[0].values == {"count": 120, "total_count": 360, "source": "masked"}


@pytest.mark.parametrize(
    "change",
    [
        lambda mask: {"rho": Masked([1e-15, 9e-15, 3e-15] * u.g / u.cm**3, mask)},
        lambda mask: {"lat_deg": np.ma.masked_array([0, 999, 0], mask)},
        lambda mask: {"time": np.ma.masked_array(np.array(["2023-03-01", "NaT", "2023-03-02"], "M8[s]"), mask)},
    ],
    ids=["quantity", "latitude", "time"],
)
@pytest.mark.parametrize("container", [dict, Table])
def test_a_mask_on_any_column_removes_the_density(change, container):
    columns = {"time": ["2023-03-01"] * 3, "lat_deg": [0] * 3, "lon_deg": [0] * 3, "alt_km": [400] * 3}
    table = container(columns | {"rho": [1e-12, 2e-12, 3e-12]} | change([False, True, False]))
    np.testing.assert_allclose(densities_of(table, "name").rho, [1e-12, np.nan, 3e-12])


def test_too_many_sources_are_rejected_before_any_is_converted():
    with pytest.raises(dm.RangeError, match="30,000 sources, and the limit is 5,000"):
        dm.assimilate(MODEL, [{}] * 30_000)


def test_objects_that_cannot_show_decay_do_not_count_towards_the_limit(monkeypatch, good):
    monkeypatch.setattr("dragmodel.assimilation.sources.MAX_SOURCES", 1)
    correction = dm.assimilate(MODEL, [good, history(1)[:2], history(2, perigee_km=1400)], workers=1)
    assert [source.name for source in correction.sources] == ["good"]
    with pytest.raises(dm.RangeError, match="2 sources"):
        dm.assimilate(MODEL, [good, history(1)])


def test_an_orbits_assumed_cd_is_the_atmospheres_default_and_is_reported():
    atmosphere = dm.Thermo26(MODEL.weather)
    body = dm.Cannonball(100, 1.0)
    state = dm.State.from_elements(START, 6778e3, inclination_deg=87)
    forces = [*dm.precise_forces(body), dm.Drag(atmosphere, body.replace(cd=2.4))]
    orbit = dm.propagate(state, 6 * 3600, forces, step=120).ephemeris
    correction = dm.assimilate(atmosphere, orbit, body, workers=1)
    assert atmosphere.with_correction(correction).correction_at(START + 10800, 0, 0, 400).factor == pytest.approx(
        1, 0.02
    )
    assert [note.values["cd"] for note in correction.assumptions if note.code == "assumed_cd"] == [2.4]
    without_body = dm.assimilate(atmosphere, dm.Ephemeris(orbit.epoch, orbit.r), workers=1)
    assert without_body.sources[0].ballistic_m2_kg == pytest.approx(0.024, rel=0.03)
    assert "assumed_cd" not in [note.code for note in without_body.assumptions]


@pytest.mark.parametrize(("options", "name"), [((), "thermo26"), (("--model", "nrlmsise00"), "nrlmsise00")])
def test_a_correction_selects_its_own_model_and_the_default_is_thermo26(tmp_path, options, name):
    model = dm.atmosphere_named(name, MODEL.weather)
    (tmp_path / "rho.csv").write_text(table_of(measured("", days=0.5, truth=model, factor=lambda utc: 0 * utc + 0.8)))
    saved = tmp_path / "air.json"
    assert (
        run("assimilate", tmp_path / "rho.csv", "-o", saved, "--json", *options, *WEATHER).json["model"] == model.name
    )
    point = ("--time", "2023-03-01T06:00", "--lat", 10, "--lon", 20, "--alt", 420)
    record = run("density", *point, "--correction", saved, "--json", *WEATHER).json
    assert record["model"] == name
    assert record["rho_kg_m3"] / model.at("2023-03-01T06:00", 10, 20, 420).rho == pytest.approx(0.8, abs=0.03)


def test_the_density_command_reads_the_points_of_a_tu_delft_file(tmp_path):
    (tmp_path / "delft.txt").write_text(DELFT)
    first, second = run("density", tmp_path / "delft.txt", "--json", "--model", "nrlmsise00", *WEATHER).json
    assert (first["time"], second["time"]) == ("2023-03-01T00:00:00.000", "2023-03-01T00:00:10.000")
    assert first["rho_kg_m3"] / MODEL.at(START, 86, -101.25, 420).rho == pytest.approx(1)
