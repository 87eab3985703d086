"""Quantities wherever a number is."""

from collections import deque

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked

import dragmodel as dm
from dragmodel.units import as_array, as_integer, as_number

MIXED = np.empty(2, dtype=object)
MIXED[:] = [1.0, 2 * u.km]


@pytest.mark.parametrize(
    ("given", "metres"),
    [
        ([1.0, 2 * u.km], [1, 2000]),
        ([[0, 0], [1, 2] * u.km], [[0, 0], [1000, 2000]]),
        (([[3 * u.cm]], [[4]]), [[[0.03]], [[4]]]),
        ([np.zeros(2), np.ones(2) * u.km], [[0, 0], [1000, 1000]]),
        (deque([[1, 2] * u.km]), [[1000, 2000]]),
        (MIXED, [1, 2000]),
    ],
)
def test_units_are_converted_at_any_depth(given, metres):
    np.testing.assert_allclose(as_array(given, "m", "x"), metres, rtol=1e-15)


def test_a_nested_angle_gives_the_air_of_the_same_angle_in_degrees():
    air = dm.NRLMSISE00()
    in_radians = air.at("2024-03-01", [[np.pi / 4 * u.rad]], 0, 400).rho
    assert in_radians[0, 0] == pytest.approx(air.at("2024-03-01", 45, 0, 400).rho, rel=1e-12, abs=0)


def test_a_wrong_unit_or_a_masked_value_is_refused_at_any_depth():
    with pytest.raises(dm.InputError, match="x is in s, which does not convert to m"):
        as_array([[0, 0], [0, 1 * u.s]], "m", "x")
    with pytest.raises(dm.InputError, match=r"x has masked elements \(1 of 2\)"):
        as_array([[0, 0], np.ma.array([1, 2], mask=[0, 1])], "m", "x")


@pytest.mark.parametrize("value", [np.nan, np.inf, None, "one", [1.0]])
def test_what_is_not_one_finite_number_is_refused(value):
    with pytest.raises(dm.InputError):
        as_number(value, "m", "x")


MASKED_TIMES = np.ma.array(np.array(["2024-03-01", "2024-03-02"], dtype="M8[s]"), mask=[0, 1])
MASKED_VECTOR = np.ma.array([7e6, 1.0, 2.0], mask=[0, 1, 0])


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        ("x", lambda: as_array(Masked([1, 2] * u.km, mask=[0, 1]), "m", "x")),
        ("x", lambda: as_array(MaskedColumn([1.0, 2.0], mask=[0, 1], unit="km"), "m", "x")),
        ("x", lambda: as_number(np.ma.masked, "m", "x")),
        ("x", lambda: as_integer(np.ma.array(3, mask=True), "x")),
        ("r", lambda: dm.State("2024-03-01", MASKED_VECTOR, [0, 7500, 0])),
        ("time", lambda: dm.Epoch.of(MASKED_TIMES)),
        ("time", lambda: dm.Epoch.of([MASKED_TIMES, MASKED_TIMES])),
        ("time", lambda: dm.SpaceWeather.bundled().at(MASKED_TIMES)),
        ("tai_ns", lambda: dm.Epoch(MASKED_VECTOR.astype(int))),
        ("day", lambda: dm.Epoch.from_clock(np.ma.array([1, 2], mask=[0, 1]), 0)),
        ("the time span", lambda: dm.Epoch.of("2024-03-01") + (MASKED_TIMES - MASKED_TIMES[0])),
        ("ap", lambda: dm.SpaceWeather.constant(ap=np.ma.array(np.ones(7), mask=np.arange(7) == 3))),
    ],
)
def test_masked_element_is_rejected_by_name(name, convert):
    with pytest.raises(dm.InputError, match=f"^{name} has masked elements"):
        convert()


def test_masked_array_without_masked_elements_is_accepted():
    assert as_array(np.ma.array([1.0, 2.0], mask=[0, 0]), "m", "x").tolist() == [1, 2]
    assert dm.Epoch.of(MASKED_TIMES[:1]) == dm.Epoch.of(["2024-03-01"])


def test_state_and_weather_do_not_alias_the_arrays_of_their_caller():
    r = np.array([7e6, 0.0, 0.0])
    ap = np.full(7, 20.0)
    state = dm.State("2024-03-01", r, [0, 7500, 0])
    weather = dm.SpaceWeather.constant(ap=ap)
    r[0] = 8e6
    ap[:] = 0
    assert state.r[0] == 7e6
    assert [series.values[0] for series in weather.ap_history] == [20] * 7


def test_conversion_does_not_copy_a_float_array():
    heights = np.arange(10.0)
    assert as_array(heights, "km", "alt_km") is heights
