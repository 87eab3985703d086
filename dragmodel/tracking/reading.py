"""From tracking files and a network of stations to `Tracking`."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, FileError, InputError, warn_of
from dragmodel.formats.reading import Reading, option
from dragmodel.textio.text import Text
from dragmodel.tracking.crd import is_crd, parse_crd
from dragmodel.tracking.data import Tracking, tracking_of
from dragmodel.tracking.displacement import displacement
from dragmodel.tracking.network import Network, Path, Stations
from dragmodel.tracking.selection import select_latest_releases, select_satellite
from dragmodel.tracking.session import ALERTS, Session
from dragmodel.tracking.station import Station, coordinates, places
from dragmodel.tracking.tables import is_tracking_table, parse_tracking_table
from dragmodel.tracking.tdm import RoundTrip, is_tdm, parse_tdm
from dragmodel.tracking.troposphere import vapour_pressure, zenith_delay
from dragmodel.units import Numeric, as_positive


def read_tracking(
    *files: Path | Text | Iterable[Path],
    stations: Stations | None = None,
    eccentricities: Path | None = None,
    satellite: str | int | None = None,
    range_sigma_m: Numeric | None = None,
    range_rate_sigma_m_s: Numeric | None = None,
    round_trip: bool | None = None,
    doppler_round_trip: bool | None = None,
    time_scale: str | None = None,
    length_unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    epoch: TimeLike | None = None,
) -> Tracking:
    """Read one satellite's ranges and range rates, from ILRS CRD (versions 1 and 2), CCSDS TDM or CSV files.

    The format is told from the content, and files may be compressed. The values stay as they were measured. With them
    goes what a fit needs to model them: the light time, the relativistic delay, the troposphere's delay of a laser
    pulse, and each station's drift and tides. Whatever cannot be used is left out and named in one warning.

    Parameters
    ----------
    *files : str or path
        The files, or lists of them. A CSV has a time, a `station`, and `range_m`, `range_rate_m_s` or both, which are
        taken as geometric values like those given to `Tracking`.
    stations : str, path, Station, or a list of those
        The coordinates: a SINEX file such as the ILRS's SLRF2020, a CSV of `name`, `lat_deg`, `lon_deg` and `alt_m`,
        or `Station` objects. CRD files name a station by its pad number, such as 7090. Further SINEX files may
        give other dates, or the sites' post-seismic motion. Where two cover a date, the later in the list is used.
    eccentricities : str or path, optional
        A SINEX file of the vectors from the markers to the telescopes, as XYZ or UNE.
    satellite : str or int, optional
        The name or number of the one to read, if the files hold several.
    range_sigma_m, range_rate_sigma_m_s : float, optional
        The least noise that a fit may credit a station with, in m and m/s. It finds the noise from the residuals.
    round_trip : bool, optional
        Whether a TDM's two-way values are for the whole round trip, which the standard leaves open. By default only
        ranges in seconds are.
    doppler_round_trip : bool, optional
        The same for the range rates alone, where their convention differs from that of the ranges.
    time_scale, length_unit, date_order, encoding : str, optional
        What a file leaves unstated, as for `read_ephemeris`.
    epoch : time, optional
        The time from which a CSV's elapsed times count.

    Returns
    -------
    Tracking
        The measurements in order of time, with the warning's diagnostics in `assumptions`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "doppler.csv"
    >>> _ = path.write_text("time,station,range_rate_m_s\\n2020-04-01T08:44:39,Delft,-7521.6\\n")
    >>> dm.read_tracking(path, stations=dm.Station("Delft", 51.9989, 4.3734, 95)).range_rate_m_s
    array([-7521.6])
    """
    sigmas = {
        name: None if value is None else as_positive(value, unit, name)
        for name, value, unit in (
            ("range_sigma_m", range_sigma_m, "m"),
            ("range_rate_sigma_m_s", range_rate_sigma_m_s, "m/s"),
        )
    }
    options = {"time_scale": time_scale, "length_unit": length_unit, "date_order": date_order, "encoding": encoding}
    readings = [Reading(path, options | {"epoch": epoch}) for path in _paths(files)]
    network = Network(stations, eccentricities)
    conventions = RoundTrip(ranges=round_trip, doppler=doppler_round_trip)
    by_file = [(reading.text.name, _parse(reading, network, conventions)) for reading in readings]
    notes = [note for reading in readings for note in reading.notes]
    sessions = select_satellite(by_file, satellite, notes)
    by_station = _by_station(select_latest_releases(sessions, notes), network, notes)
    if not by_station:
        where = ", ".join(name for name, _ in by_file[:3]) + (" and the other files" if len(by_file) > 3 else "")
        raise FileError(f"no range or range rate can be used in {where}{': ' if notes else ''}{'; '.join(notes)}")
    notes += _describe_alerts(by_station)
    located = {key: _locate(key, own, network) for key, own in by_station.items()}
    rows = _without_repeats([(located[key], session) for key, own in by_station.items() for session in own], notes)
    names = max((session.satellite for session in sessions), key=len)
    sources = [(reading.text.name, reading.text.sha256) for reading in readings] + network.sources
    if (rows["_signals"]["is_raw"] & ~rows["_signals"]["is_laser"]).any():
        message = "the troposphere's and the ionosphere's delays of radio signals are not modelled"
        notes.append(Diagnostic("unmodelled_radio_delays", message))
    return tracking_of(
        **rows,
        **sigmas,
        name="".join(names[:1]),
        object_id="".join(names[1:2]),
        sources=tuple(dict.fromkeys(sources)),
        assumptions=warn_of([*notes, *network.notes]),
    )


def is_tracking(text: Text) -> bool:
    return is_crd(text) or is_tdm(text) or is_tracking_table(text)


def _paths(files: Sequence[object]) -> list[Path | Text]:
    paths: list[Any] = [
        path
        for item in files
        for path in (item if isinstance(item, Iterable) and not isinstance(item, str | bytes) else [item])
    ]
    if not paths or not all(isinstance(path, str | os.PathLike | Text) for path in paths):
        raise InputError(f"read_tracking needs the paths of one or more files, not {paths!r:.80}")
    return paths


def _parse(reading: Reading, network: Network, round_trip: RoundTrip) -> list[Session]:
    if is_crd(reading.text):
        return parse_crd(reading)
    if is_tdm(reading.text):
        return parse_tdm(reading, network, round_trip)
    if is_tracking_table(reading.text):
        return parse_tracking_table(reading)
    first_line = reading.text.text.lstrip().partition("\n")[0]
    raise reading.error(
        None,
        "this is not a tracking file (CRD, TDM, or a table of time and station with range_m or range_rate_m_s); it "
        f"starts with {first_line!r:.60}",
    )


def _describe_alerts(by_station: dict[str, list[Session]]) -> Iterator[Diagnostic]:
    for code, text in ALERTS.items():
        counts = Counter[str]()
        for key, sessions in by_station.items():
            counts[key] = sum(len(session.epoch) for session in sessions if code in session.alerts)
        if counts := +counts:
            yield Diagnostic(code, f"{text}: {_format_counts(counts)}", stations=list(counts), count=counts.total())


def _format_counts(counts: Counter[str]) -> str:
    return ", ".join(f"{name} ({count} measurements)" for name, count in counts.most_common(20))


def _by_station(sessions: list[Session], network: Network, notes: list[Diagnostic]) -> dict[str, list[Session]]:
    by_station, unknown = defaultdict(list), Counter[str]()
    for session in sessions:
        if not session.station and (len(network.fixed) != 1 or network.solutions):
            raise FileError("a table has no column station, which only a network of one station can do without")
        if key := network.key(*(session.station or network.fixed)):
            by_station[key].append(session)
        else:
            unknown[" ".join(session.station).strip()] += len(session.epoch)
    if unknown:
        message = f"unknown stations were left out, since {option('stations')} has no coordinates for them"
        notes.append(Diagnostic("unknown_stations", f"{message}: {_format_counts(unknown)}", stations=list(unknown)))
    return by_station


def _locate(key: str, sessions: list[Session], network: Network) -> Station:
    """Fill in where the telescope is at each measurement, and the delay of the air above it.

    The tides move the stations of a SINEX file and those of laser ranges. Any other stays where it was put.
    """
    epoch = Epoch(np.concatenate([session.epoch.tai_ns for session in sessions]))
    station, positions = network.locate(key, epoch, sessions[0].occupancy)
    offsets = positions - places([station])
    if key not in network.fixed or sessions[0].signals["is_laser"].any():
        offsets += displacement(positions[0], epoch)
    latitude, _, height = coordinates([station])
    ends = np.cumsum([len(session.epoch) for session in sessions])
    for session, own in zip(sessions, np.split(offsets, ends[:-1]), strict=True):
        session.signals["site_offset"] = own
        if air := session.weather:
            vapour = vapour_pressure(air.pressure_hpa, air.temperature, air.humidity_percent)
            session.signals["zenith_delay"] = zenith_delay(
                latitude, height, air.pressure_hpa, vapour, air.wavelength_um
            )
            session.signals["temperature"] = air.temperature
    return station


def _without_repeats(located: list[tuple[Station, Session]], notes: list[Diagnostic]) -> dict[str, Any]:
    """The fields of `Tracking`. A measurement that comes twice, as in files that overlap, is kept once."""
    stations = [station for station, session in located for _ in range(len(session.epoch))]
    tai_ns = np.concatenate([session.epoch.tai_ns for _, session in located])
    values = np.concatenate([np.column_stack([one.range_m, one.range_rate_m_s]) for _, one in located])
    keys = zip((station.name for station in stations), tai_ns.tolist(), map(bytes, values), strict=True)
    kept = np.array(list({key: row for row, key in enumerate(keys)}.values()))
    if count := len(tai_ns) - len(kept):
        message = f"{count} measurements came more than once, and were kept once"
        notes.append(Diagnostic("duplicate_measurements", message, count=count))
    ranges, rates = (column if np.isfinite(column).any() else None for column in values[kept].T)
    return {
        "epoch": Epoch(tai_ns[kept]),
        "stations": [stations[row] for row in kept],
        "range_m": ranges,
        "range_rate_m_s": rates,
        "_signals": np.concatenate([session.signals for _, session in located])[kept],
    }
