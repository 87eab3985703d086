"""STK's ephemerides, GMAT's reports, Starlink's layout and the ILRS's predictions."""

import numpy as np
import pytest
from astropy.time import Time

from dragmodel.earth.ephemeris import SpacecraftData
from dragmodel.earth.frames import from_gcrf, orbit_axes, to_gcrf
from dragmodel.earth.geodetic import itrf_to_geodetic
from dragmodel.earth.time import Epoch
from dragmodel.errors import DragModelWarning, FileError
from dragmodel.formats import read_ephemeris
from tests.formats.samples import GREGORIAN, SECONDS, TIMES, R, V, cpf, gmat, gmat_states, starlink, stk, text

EPOCH = Epoch.of(TIMES)
FIXED = from_gcrf("ITRF", EPOCH, R, V)
LATITUDE, LONGITUDE, HEIGHT = itrf_to_geodetic(FIXED[0])
VARIANCES = np.array([1, 4, 9, 1e-6, 4e-6, 9e-6])


def read(content, **options):
    return read_ephemeris(text(content), **options)


def assert_the_orbit(arc, has_velocities=True, seconds=1e-9):
    assert np.abs(arc.epoch - EPOCH).max() <= seconds
    assert arc.r == pytest.approx(R, abs=2e-3)
    assert arc.v == pytest.approx(V, abs=1e-5) if has_velocities else arc.v is None


def rows(*columns):
    return list(zip(*(row for column in columns for row in np.atleast_2d(np.transpose(column)).tolist()), strict=True))


@pytest.mark.parametrize(
    ("label", "frame"),
    [("Fixed", "ITRF"), ("J2000", "EME2000"), ("Inertial", "GCRF"), ("TEMEOfDate", "TEME"), ("TrueOfDate", "TOD")],
)
def test_stk_frames(label, frame):
    assert_the_orbit(read(stk(rows(SECONDS, *from_gcrf(frame, EPOCH, R, V)), CoordinateSystem=label)))


def test_stk_frames_of_an_epoch_and_its_default_frame():
    frozen = rows(SECONDS, *from_gcrf("MOD", Epoch.of("2010-01-01"), R, V))
    assert_the_orbit(read(stk(frozen, CoordinateSystem="MeanOfEpoch", CoordinateSystemEpoch="1 Jan 2010 00:00:00.0")))
    with pytest.warns(DragModelWarning, match="taken as Fixed"):
        assert_the_orbit(read(stk(rows(SECONDS, *FIXED), CoordinateSystem=None)))


@pytest.mark.parametrize(
    ("content", "has_velocities"),
    [
        (stk(rows(SECONDS, R / 1e3, V / 1e3), DistanceUnit="Kilometers"), True),
        (stk(rows(SECONDS, R, V, -R * 1e-6), "EphemerisTimePosVelAcc"), True),
        (stk(rows(SECONDS, *FIXED), "EphemerisEcfTimePosVel", CoordinateSystem=None), True),
        (stk(rows(SECONDS - 86400, R), "EphemerisTimePos", ScenarioEpoch='"14 May 2024 03:00:00.0"'), False),
        (stk(rows(SECONDS / 60, R, V), TimeFormat="EpMin").upper(), True),
        (stk(rows(GREGORIAN, R, V), TimeFormat="UTCG"), True),
        (stk(rows(TIMES, R, V), TimeFormat="ISO-YMD"), True),
        (stk(rows(SECONDS, np.degrees(LATITUDE), np.degrees(LONGITUDE), HEIGHT), "EphemerisLLATimePos"), False),
    ],
    ids=["km", "accelerations", "ecf", "positions", "minutes", "utcg", "iso", "lla"],
)
def test_stk_layouts_units_and_times(content, has_velocities):
    assert_the_orbit(read(content), has_velocities)


def test_two_stk_states_at_one_time_are_a_burn():
    burnt = np.vstack([V[:6], V[5:] + np.eye(3)[1]])
    order = [*range(6), *range(5, 12)]
    arc = read(stk(rows(SECONDS[order], R[order], burnt)))
    assert (len(arc), arc.breaks) == (13, (EPOCH[5],))
    assert arc.at(EPOCH[5]).v == pytest.approx(V[5] + [0, 1, 0])


@pytest.mark.parametrize(("layout", "triangle"), [("LowerTriangular", np.tril_indices), ("UT", np.triu_indices)])
def test_an_stk_covariance_on_one_line_or_several(layout, triangle):
    matrix = np.diag(VARIANCES) + 1e-7 * np.add.outer(np.arange(6), np.arange(6)) ** 2 / 100
    cells = [f"{x:.15e}" for x in matrix[triangle(6)]]
    block = "".join(f"{t} {' '.join(cells[:7])}{' ' if t % 60 else chr(10)}{' '.join(cells[7:])}\n" for t in SECONDS)
    arc = read(stk(after=f"CovarianceTimePosVel\n{block}", CovarianceFormat=layout))
    assert arc.covariance[-1] == pytest.approx(matrix, rel=1e-12)


def test_gmat_frames_and_the_spacecraft():
    time = {"Sat.UTCGregorian": GREGORIAN}
    assert_the_orbit(read(gmat(time | gmat_states("Sat.", *from_gcrf("EME2000", EPOCH, R, V)))))
    assert_the_orbit(read(gmat(gmat_states("Sat.EarthFixed.", *FIXED) | time | {"Sat.TAIGregorian": GREGORIAN}, ",")))
    place = {"Latitude": np.degrees(LATITUDE), "Longitude": np.degrees(LONGITUDE), "Altitude": HEIGHT / 1e3}
    assert_the_orbit(read(gmat(time | {f"Sat.Earth.{key}": x for key, x in place.items()})), has_velocities=False)
    more = {"Sat.A1Gregorian": GREGORIAN, "Sat.TotalMass": [850.0] * 12, "Sat.DragArea": [15.0] * 12}
    arc = read(gmat(time | gmat_states("Sat.EarthICRF.") | more))
    assert (arc.name, arc.spacecraft) == ("Sat", SpacecraftData(mass_kg=850, drag_area_m2=15))


def test_gmat_counts_days_from_1941_and_its_default_epoch_is_noon_tai_of_2000():
    lone = {key: x[:1] for key, x in gmat_states("Sat.EarthICRF.").items()}
    for title, count in (("TAIModJulian", "21545"), ("A1ModJulian", "21545.00000039794")):
        epoch = read(gmat({f"Sat.{title}": [count]} | lone)).epoch[0]
        assert abs(epoch - Epoch.of(Time("2000-01-01T12:00:00", scale="tai"))) < 1e-6


def test_a_gmat_report_of_two_spacecraft_and_one_in_a_users_own_frame():
    both = gmat({"A.UTCGregorian": GREGORIAN} | gmat_states("A.EarthICRF.", -R, -V) | gmat_states("B.EarthICRF."))
    with pytest.raises(FileError, match="choose from A, B"):
        read(both)
    assert_the_orbit(read(both, satellite="B"))
    assert_the_orbit(read(gmat({"A.UTCGregorian": GREGORIAN} | gmat_states("A.Mine.")), frame="GCRF"))


def test_starlinks_states_are_in_eme2000_and_its_covariances_in_the_orbits_axes():
    arc = read(starlink())
    assert arc.epoch == EPOCH
    assert arc.r == pytest.approx(to_gcrf("EME2000", EPOCH, R, V)[0], abs=1e-5)
    turn = np.kron(np.eye(2), orbit_axes(arc.r[3], arc.v[3]))
    assert turn @ arc.covariance[3] @ turn.T == pytest.approx(np.diag(VARIANCES), abs=1e-12)
    assert read(starlink(covariance="")).covariance is None


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("code", "frame"), [(0, "ITRF"), (1, "TOD"), (2, "EME2000")])
def test_cpf_versions_frames_and_names(version, code, frame):
    r, v = from_gcrf(frame, EPOCH, R, V)
    arc = read(cpf(version, code, r=r, v=v if version == 2 else None))
    assert_the_orbit(arc, has_velocities=version == 2)
    assert (arc.name, arc.object_id, arc.norad_id) == ("testsat", "2024-001B", 99001)


@pytest.mark.parametrize("follows_utc", [True, False])
def test_cpf_across_a_leap_second(follows_utc):
    clock = [(57753 + day, s - day * follows_utc, 37 * day) for day, s in (divmod(86230 + t, 86400) for t in SECONDS)]
    assert np.array_equal(read(cpf(frame=2, times=clock)).epoch - Epoch.of("2016-12-31T23:57:10"), SECONDS)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (stk(CentralBody="Moon"), "about 'Moon'"),
        (stk(CoordinateSystem="MeanEclipticOfDate"), "standard but not supported"),
        (stk(DistanceUnit="Parsecs"), "length unit 'parsecs'"),
        (stk(TimeFormat="JDate"), "TimeFormat 'JDate' is not supported"),
        (stk(ScenarioEpoch=None), "SCENARIOEPOCH is missing"),
        (stk(layout="EphemerisMSLLLATimePosVel"), "layout .* is not supported"),
        (stk(layout="EphemerisTimePos"), "not a time and 3 numbers"),
        ("stk.v.12.0\nBEGIN Attitude\nEND Attitude\n", "only ephemerides"),
        (
            gmat({"Sat.ElapsedSecs": SECONDS * 1.0} | gmat_states("Sat.EarthICRF.")),
            "no date, only .*--epoch",
        ),
        (gmat(gmat_states("Sat.EarthICRF.")), "add the parameter Sat.UTCGregorian"),
        (gmat({"Sat.UTCGregorian": GREGORIAN} | gmat_states("Luna.EarthICRF.")), "no spacecraft, only of Luna"),
        (gmat({"Sat.UTCGregorian": GREGORIAN, "Sat.Earth.SMA": [7e3] * 12}), "neither X, Y and Z"),
        (gmat({"Sat.UTCGregorian": GREGORIAN} | gmat_states("Sat.EarthMJ2000Ec.")), "standard but not supported"),
        (gmat({"Sat.UTCGregorian": GREGORIAN} | gmat_states("Sat.LunaFixed.")), "'LunaFixed' is unknown"),
        (starlink("1 2 3\n"), "3 of its 21 numbers"),
        (cpf().replace("10 0", "10 1"), "Moon or beyond"),
        (cpf().replace("CPF  2", "CPF  3"), "version 3"),
    ],
    ids=range(17),
)
def test_what_cannot_be_read_is_refused_for_its_true_reason(content, reason):
    with pytest.raises(FileError, match=reason):
        read(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (stk(NumberOfEphemerisPoints=20), "is 20, but there are 12"),
        (stk(after="CovarianceTimePos\n0 1 0 1 0 0 1\n"), r"\(covariancetimepos\) were not used"),
        (cpf(frame=2).replace("2 0 0 1\n", "2 0 1 1\n"), "laser reflector"),
        (starlink().replace("03:05:30 UTC", "04:00:00 UTC"), "before ephemeris_stop"),
    ],
    ids=range(4),
)
def test_what_is_unused_or_doubtful_is_named(content, words):
    with pytest.warns(DragModelWarning, match=words):
        assert len(read(content)) == 12


@pytest.mark.parametrize("version", [1, 2])
def test_cpf_version_and_frame_may_be_zero_padded(version):
    content = cpf(version, frame="00", r=FIXED[0]).replace(f"CPF  {version}", f"CPF 0{version}")
    arc = read(content)
    assert_the_orbit(arc, has_velocities=False)
    assert arc.name == "testsat"


@pytest.mark.parametrize("body", ["Sun", "Luna", "Moon", "Jupiter", "SolarSystemBarycenter"])
def test_gmat_celestial_body_is_not_a_satellite(body):
    columns = {"Sat.UTCGregorian": GREGORIAN} | gmat_states(f"{body}.EarthICRF.", 60 * R, V / 7)
    arc = read(gmat(columns | gmat_states("Sat.EarthICRF.")))
    assert_the_orbit(arc)
    assert arc.name == "Sat"
