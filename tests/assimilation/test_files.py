"""Corrections and measured densities as files, and the command."""

import gzip
import json
import os

import numpy as np
import pytest

import dragmodel as dm
from dragmodel.assimilation.density_files import densities_in
from dragmodel.textio import Text
from tests.assimilation.simulated import DAY, MODEL, START, measured
from tests.cli.running import run

NRLMSISE00 = ("--model", "nrlmsise00")
WEATHER = ("--f107", 150, "--f107-mean", 150, "--ap", 15)
DELFT = """\
# Column  9:  e15.8  Density derived from accelerometer measurements (kg/m3)
# Column 10:  e15.8  Running orbit average of density (kg/m3)
# Column 11:   f4.1  Flag for density: 0 = nominal data, 1 = anomalous data (-)
# Date/time                 alt        lon      lat     lst    arglat  dens_x          dens_mean       flag flag
2023-03-01 00:00:18.000 GPS 420000.000 -101.250  86.000 17.301  92.834  0.12500000E-11  0.13000000E-11  0.0  1.0
2023-03-01 00:00:28.000 GPS 420100.000  -97.000  85.500 17.600  93.400  0.99900000E+33  0.13000000E-11  1.0  1.0
"""


def parsed(content):
    return densities_in(Text.from_bytes(content.encode(), "folder/file.txt"), {})


def table_of(source):
    columns = [source["time"].iso(0), *(source[name] for name in ("lat_deg", "lon_deg", "alt_km", "rho"))]
    return "time,lat_deg,lon_deg,alt_km,rho\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True)
    )


@pytest.mark.parametrize(
    "content",
    [
        DELFT,
        "Time;Latitude;Longitude;Height (km);Density (kg/m^3)\n2023-03-01 00:00;86;-101,25;420;1,25e-12\n"
        "2023-03-01 00:01;85,5;-97;420,1;\n",
        "time lat lon alt_m rho_g_cm3\n2023-03-01T00:00 86 -101.25 420000 1.25e-15\n"
        "2023-03-01T00:01 85 -97 420100 NaN\n",
        "a title\n#START\n2023 3 1 0 0 0 0 -101.25 86 420 1.25e-12\n2023 3 1 0 0 10 0 -97 85.5 420.1 nan\n",
    ],
    ids=["TU Delft", "spreadsheet", "cgs", "GITM"],
)
def test_each_layout_gives_the_same_point_and_the_same_gap(content):
    (found,) = parsed(content)
    first = [
        values[0] for values in (found.utc - START.utc, found.lat_deg, found.lon_deg, found.alt_km, found.rho * 1e12)
    ]
    assert first == pytest.approx([0, 86, -101.25, 420, 1.25], abs=1e-6)
    assert np.isnan(found.rho[1])
    assert found.name == "file.txt"


def test_a_table_of_several_satellites_is_several_sources():
    rows = "".join(f"2023-03-01T00:0{k},0,0,400,{k + 1}e-12,{name}\n" for k, name in enumerate("aba"))
    found = parsed("time,lat,lon,alt_km,rho,satellite\n" + rows)
    assert [(one.name, one.rho.tolist()) for one in found] == [("a", [1e-12, 3e-12]), ("b", [2e-12])]
    assert parsed("time,lat,lon,alt_km\n2023-03-01,0,0,400\n") is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DELFT[:-30], "line 6: this is not a whole row"),
        (DELFT.replace("Density derived", "Crosswind derived"), "column 9 of this TU Delft file holds no density"),
        (DELFT.replace("0.12500000E-11", "0.125O0000E-11"), "line 5: the density is '0.125O"),
        ("time,lat,lon,alt_km,rho\n2023-03-01,0,0,400,thin\n", "line 2: the density is 'thin'"),
        ("time,lat,lon,rho\n2023-03-01,0,0,1e-12\n", "there is no column alt"),
        ("#START\n2023 3 1 0 0 0 0 10 20 400\n", "line 2: a row needs 11 values"),
    ],
)
def test_a_damaged_file_of_densities_is_refused_with_its_line(content, message):
    with pytest.raises(dm.FileError, match=message):
        parsed(content)


def test_a_saved_correction_gives_the_same_bits_however_it_is_saved_again(correction, tmp_path):
    path = tmp_path / "air.json"
    correction.write(path)
    assert path.stat().st_size < 100_000
    text, place = path.read_text(), (START + np.linspace(-9, 19, 50) * DAY, 30, 40, 450)
    pretty = json.dumps(json.loads(text), indent=4, sort_keys=True).replace("\n", "\r\n")
    for content in (text.encode(), gzip.compress(text.encode()), pretty.encode("utf-16"), pretty.encode("utf-8-sig")):
        path.write_bytes(content)
        read = dm.read_correction(path)
        assert (read.digest, read.sources, read.assumptions) == (correction.digest, correction.sources, ())
        airs = [MODEL.with_correction(one).at(*place).rho for one in (read, correction)]
        np.testing.assert_array_equal(*airs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dragmodel_correction": 2}, "format version 2, but this release reads version 1"),
        ({"model": "MSIS-86"}, "does not match its checksum"),
        ({"weights": [[0.1]]}, r"weights has the shape \(1, 1\)"),
        ({"knots": [5, 4, 3]}, "knots are not in order"),
        ({"knots": [1, float("nan")]}, "knots holds nan"),
        ({"covered": "soon"}, "covered is not an even table"),
        ({"sources": [{"name": 3}]}, "does not describe a source"),
        ({"roots": ...}, "it lacks roots"),
    ],
)
def test_a_damaged_correction_is_refused_with_its_cause(correction, tmp_path, change, message):
    path = tmp_path / "air.json"
    correction.write(path)
    record = json.loads(path.read_text()) | change
    path.write_text(json.dumps({name: value for name, value in record.items() if value is not ...}))
    with pytest.raises(dm.FileError, match=message):
        dm.read_correction(path)


def test_no_cut_and_no_changed_byte_gets_through(tmp_path):
    path, random = tmp_path / "air.json", np.random.default_rng(4)
    small = dm.assimilate(MODEL, measured("one", days=0.2), fade_days=1)
    small.write(path)
    whole = path.read_bytes()
    for place in random.integers(0, len(whole) - 3, 60).tolist():
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            path.write_bytes(content)
            with pytest.raises(dm.FileError):
                dm.read_correction(path)


def test_the_command_saves_what_other_commands_take(tmp_path, histories):
    table, sets, saved = tmp_path / "mine.csv", tmp_path / "debris.csv", tmp_path / "air.json"
    table.write_text(table_of(measured("mine", days=1, factor=lambda utc: 0 * utc + 0.7)))
    keys = (
        "EPOCH,NORAD_CAT_ID,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n"
    )
    rows = [
        f"{s.epoch.iso()},{s.norad_id},{s.mean_motion_rev_day},{s.eccentricity},{s.inclination_deg},{s.raan_deg},"
        f"{s.argp_deg},0,0\n"
        for s in (*histories[0], *histories[1][:2])
    ]
    sets.write_text(keys + "".join(rows))

    outcome = run("assimilate", table, sets, "-o", saved, "--json", *NRLMSISE00, *WEATHER)
    assert [source["name"] for source in outcome.json["sources"]] == ["mine.csv", "object 1"]
    assert list(outcome.json["left_out"]) == ["object 2"]
    assert "object 2 is left out" in outcome.err
    assert "Left out: object 2: it has fewer" in run("assimilate", table, sets, *WEATHER).out

    point = ("density", "--time", "2023-03-01T12:00", "--lat", 10, "--lon", 20, "--alt", 420, "--json", *WEATHER)
    plain, corrected = run(*point, *NRLMSISE00).json, run(*point, "--correction", saved).json
    assert corrected["rho_kg_m3"] / plain["rho_kg_m3"] == pytest.approx(corrected["correction_factor"])
    assert corrected["correction_factor"] == pytest.approx(0.7, abs=0.05)
    refused = run(*point, "--correction", saved, "--model", "thermo26")
    assert refused.status == 2
    assert "estimated for NRLMSISE-00" in refused.err


def test_a_failed_run_leaves_the_old_file_whole(tmp_path, correction, monkeypatch):
    table, saved = tmp_path / "mine.csv", tmp_path / "air.json"
    table.write_text(table_of(measured("mine", days=0.1, factor=lambda utc: 0 * utc + 1e3)))
    saved.write_text("the old one")
    outcome = run("assimilate", table, "-o", saved, *WEATHER)
    assert (outcome.status, outcome.out) == (2, "")
    assert "no source can be used; mine.csv is left out" in outcome.err
    assert "would be overwritten" in run("assimilate", saved, "-o", saved).err

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(dm.FileError, match="No space left"):
        correction.write(saved)
    assert saved.read_text() == "the old one"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["air.json", "mine.csv"]


@pytest.mark.parametrize("command", ["density", "propagate", "fit", "lifetime"])
def test_every_command_with_a_model_takes_a_correction_and_names_the_default(command):
    text = " ".join(run(command, "--help").out.split())
    assert "--correction" in text
    assert "or else thermo26" in text


def test_the_trend_belongs_to_thermo26_alone():
    point = ("density", "--time", "2076-01-01", "--lat", 0, "--lon", 0, "--alt", 400, "--json", *WEATHER)
    cooled, steady = (run(*point, "--model", "thermo26", "--trend-per-decade", trend).json for trend in (-0.05, 0))
    assert cooled["rho_kg_m3"] / steady["rho_kg_m3"] == pytest.approx(0.95**5, rel=0.06)
    assert 0.1 < steady["scatter"] < 0.3
    assert "is a setting of --model thermo26" in run(*point, *NRLMSISE00, "--trend-per-decade", 0).err


@pytest.mark.slow
@pytest.mark.parametrize("model", ["nrlmsise00", "thermo26"])
def test_swarm_a_brings_swarm_b_to_four_percent(shared, model):
    air = dm.atmosphere_named(model)
    corrected = air.with_correction(dm.assimilate(air, [shared / "density/SA_DNS_POD_2024_05_v02.zip"]))
    (other,) = densities_in(Text.from_bytes((shared / "density/swarm_b_2024_05.csv.xz").read_bytes(), "b"), {})
    rho = corrected.at(dm.Epoch.from_utc(other.utc), other.lat_deg, other.lon_deg, other.alt_km).rho
    means = np.log(other.rho / rho).reshape(-1, 60).mean(axis=1)
    assert means.std() < 0.04
    assert abs(means.mean()) < 0.05
