import datetime as dt

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta

import dragmodel as dm
from dragmodel.earth.almanac import almanac_at
from dragmodel.earth.almanac_kernel import UTC
from dragmodel.earth.time import Epoch, as_seconds, tai_of_utc, utc_of_tai, utc_seconds


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-05-11 12:34:56",
        "2024-05-11T14:34:56+02:00",
        "2024-05-11T07:04:56-0530",
        "2024-132T12:34:56Z",
        "20240511T123456Z",
        np.datetime64("2024-05-11T12:34:56"),
        dt.datetime(2024, 5, 11, 12, 34, 56),
        dt.datetime(2024, 5, 12, 1, 34, 56, tzinfo=dt.timezone(dt.timedelta(hours=13))),
        Time("2024-05-11T12:34:56"),
        Time("2024-05-11T12:35:33", scale="tai"),
        Time("2024-05-11T12:36:05.184", scale="tt"),
    ],
    ids=str,
)
def test_every_spelling_of_an_instant_is_one_epoch(spelling):
    assert Epoch.of(spelling) == Epoch.of("2024-05-11T12:34:56")


@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tdb", "tcg", "tcb"])
def test_time_scales_match_astropy(scale):
    times = Time(np.random.default_rng(0).uniform(41400, 61000, 200), format="mjd", scale=scale)
    expected = (times.tai - Time("2000-01-01", scale="tai")).sec
    epochs = Epoch.of(times)
    np.testing.assert_allclose(epochs.tai, expected, rtol=0, atol=1e-6)
    assert np.abs((epochs.to_astropy().tai - times.tai).sec).max() < 1e-6


def test_a_leap_second_is_counted_and_printed():
    before = Epoch.of("2016-12-31T23:59:59.5")
    assert Epoch.of("2017-01-01T00:00:00.5") - before == 2
    assert (before + 1).iso(1) == "2016-12-31T23:59:60.5"
    assert Epoch.of("2016-12-31T23:59:60.5") == before + 1 == Epoch.of(Time("2016-12-31T23:59:60.5"))
    assert (before + 1).to_astropy().isot == "2016-12-31T23:59:60.500"


def test_python_and_the_kernel_count_utc_alike_across_a_leap_second():
    epochs = Epoch.of("2016-12-31T23:59:00") + np.arange(0.25, 120, 0.5)
    np.testing.assert_allclose(almanac_at(epochs.tai)[:, UTC], epochs.utc, rtol=0, atol=2e-7)
    np.testing.assert_allclose([utc_of_tai(tai) for tai in epochs.tai], epochs.utc, rtol=0, atol=2e-7)
    midnight = Epoch.of("2017-01-01")
    assert tai_of_utc(midnight.utc) == midnight.tai


@pytest.mark.parametrize("unit", ["D", "s", "ms", "us", "ns"])
def test_arrays_of_datetime64_count_from_2000(unit):
    times = np.array(["1958-01-01", "2000-01-02", "2100-03-01"], dtype=f"M8[{unit}]")
    np.testing.assert_array_equal(utc_seconds(times), np.array([-15340, 1, 36584]) * 86400.0)


@pytest.mark.parametrize(
    "span", [5400, 1.5 * u.h, dt.timedelta(minutes=90), np.timedelta64(90, "m"), TimeDelta(5400 * u.s)], ids=str
)
def test_spans_of_time_become_seconds(span):
    assert as_seconds(span, "span") == pytest.approx(5400, abs=1e-9)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("03/04/2024", "not an ISO time"),
        ("2023-02-29", "not a valid time"),
        ("2023-366", "no day 366"),
        ("2024-05-11T23:59:60", "no leap second"),
        ("1850-01-01", "1900-01-01 to 2249-12-31"),
        (1.7e9, "not a time"),
        (np.array(["2024-01-01", "NaT"], dtype="M8[s]"), "NaT"),
    ],
)
def test_a_bad_time_is_refused_with_its_cause(bad, cause):
    with pytest.raises(dm.InputError, match=cause):
        utc_seconds(bad)


def test_epochs_subtract_and_compare():
    epoch = Epoch.of("2024-03-01T12:00")
    assert epoch - 3600 == -3600 + epoch == Epoch.of("2024-03-01T11:00")
    assert epoch - "2024-03-01T11:00" == 3600
    assert epoch - 1 < epoch <= epoch


def test_ut1_matches_astropy():
    time = Time(["2019-09-03T05:00", "2016-12-31T23:59:60.5"])
    np.testing.assert_allclose(Epoch.of(time.ut1) - Epoch.of(time), 0, atol=1e-4)


def test_utc_has_its_offset_from_its_first_day():
    assert Epoch.of("1960-01-01T12:00") - Epoch.of("1960-01-01T12:00", "TAI") == pytest.approx(
        erfa.dat(1960, 1, 1, 0.5)
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2022- 3- 1  7: 5: 4.5", "2022-03-01T07:05:04.5"),
        ("2022-03-01T 7: 5: 4Z", "2022-03-01T07:05:04"),
        ("2022-03-01 7:5:4", "2022-03-01T07:05:04"),
        ("2022  3  1  7  5  4.25", "2022-03-01T07:05:04.25"),
        ("2022-03-01 07:05:04.123.456", "2022-03-01T07:05:04.123456"),
        ("2022-03-01T07:05:04.123 456 7", "2022-03-01T07:05:04.1234567"),
        ("2022-03-01T09:05:04,123,456,789+02:00", "2022-03-01T07:05:04.123456789"),
        ("20220301T070504.123_456", "2022-03-01T07:05:04.123456"),
        ("2022-03-01 07:05:04:123", "2022-03-01T07:05:04.123"),
    ],
)
def test_padded_fields_and_grouped_fractions_are_read(text, expected):
    assert Epoch.of(text).datetime64 == np.datetime64(expected)


@pytest.mark.parametrize("clock", ["07:05:4", "07:5", "07:05:04.123.45", "07:05:04.12.345", "07:05:04:12"])
def test_truncated_field_or_ambiguous_digit_group_is_rejected(clock):
    with pytest.raises(dm.InputError, match="is not an ISO time"):
        Epoch.of(f"2022-03-01 {clock}")


def test_epoch_does_not_alias_the_array_of_its_caller():
    counts = np.array([0, 10**9])
    read_only_view = counts[:]
    read_only_view.setflags(write=False)
    epochs = [Epoch(counts), Epoch(read_only_view)]
    counts[1] = 5
    for epoch in epochs:
        assert epoch.tai_ns.tolist() == [0, 10**9]
        assert not epoch.tai_ns.flags.writeable
        assert np.shares_memory(epoch[1:].tai_ns, epoch.tai_ns)
