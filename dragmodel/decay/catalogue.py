"""The lifetimes of a whole catalogue, one row for each object."""

from __future__ import annotations  # inspect.signature would evaluate the names under TYPE_CHECKING

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from dragmodel.decay import future
from dragmodel.decay.calibration import OFF
from dragmodel.decay.fingerprint import RunFingerprint, digest
from dragmodel.decay.opening import BSTAR, CALIBRATED, AnyDrag, Opening
from dragmodel.decay.result import ballistic_coefficient
from dragmodel.decay.study import Study
from dragmodel.earth.time import Epoch
from dragmodel.errors import Diagnostic, DragModelError, InputError, warn_of
from dragmodel.formats.element_set import BadElementSet, ElementSet
from dragmodel.parallel.journal import Row
from dragmodel.parallel.workers import Workers
from dragmodel.propagation.bstar import BSTAR_DAYS
from dragmodel.textio.unpacking import FilePath
from dragmodel.textio.writing import csv_text, write_atomically
from dragmodel.units import DAY, Numeric

if TYPE_CHECKING:
    from distributed import Client

type Entries = list[ElementSet | BadElementSet]

CATALOGUE_HORIZON_YEARS = 25.0
REENTERS, IN_ORBIT, FAILED = "re-enters", "in orbit", "failed"
_IDENTIFYING = (
    *("mean_motion_rev_day", "eccentricity", "inclination_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"),
    *("bstar", "mean_motion_dot", "norad_id", "name", "object_id"),
)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d")


@dataclass(frozen=True)
class CatalogueRow:
    """One object, with the values of `Lifetime.summary`. What is not known of it is None."""

    norad_id: int | None
    name: str
    status: str
    """Re-enters, in orbit (at the horizon) or failed."""
    reentry_utc: str | None = None
    lifetime_days: float | None = None
    start_utc: str | None = None
    perigee_km: float | None = None
    apogee_km: float | None = None
    inclination_deg: float | None = None
    ballistic_coefficient_m2_kg: float | None = None
    coefficient_source: str | None = None
    horizon_years: float | None = None
    scenario: str | None = None
    indices: str | None = None
    note: str = ""
    """The reason for a failure, or what the row assumes."""
    diagnostics: tuple[Diagnostic, ...] = ()
    """The records whose messages make up `note`."""

    def to_dict(self) -> Row:
        """Return plain values, as ``--json`` prints them and a resume file stores them."""
        return vars(self) | {"diagnostics": [diagnostic.to_dict() for diagnostic in self.diagnostics]}

    @classmethod
    def from_dict(cls, row: Row) -> CatalogueRow:
        """Invert `to_dict`. A row of resume format 1 or 2 has only its note, which becomes one diagnostic."""
        records = row.get(
            "diagnostics", [{"code": "stored_note", "message": row["note"], "values": {}}] if row["note"] else []
        )
        diagnostics = tuple(Diagnostic(record["code"], record["message"], **record["values"]) for record in records)
        return cls(**{name: row[name] for name in COLUMNS}, diagnostics=diagnostics)


COLUMNS = tuple(field.name for field in fields(CatalogueRow) if field.name != "diagnostics")


@dataclass(frozen=True, eq=False)
class CatalogueLifetimes:
    """The lifetimes of many objects.

    Parameters
    ----------
    rows : tuple of CatalogueRow
        One for each object, in the order in which they were first given. A row has the columns of the CSV file as
        attributes, among them ``name``, ``status``, ``reentry_utc``, ``lifetime_days`` and ``note``, and also its
        ``diagnostics``.
    scenario : str
        The name of the weather.
    assumptions : tuple of Diagnostic
        The same text as the warning.

    Examples
    --------
    >>> low = dm.ElementSet("2012-01-01", 15.9, 0.001, 53.0, 0.0, 0.0, 0.0, bstar=3e-4, norad_id=1)
    >>> dm.catalogue_lifetimes([low]).rows[0].status
    're-enters'
    """

    rows: tuple[CatalogueRow, ...]
    scenario: str
    assumptions: tuple[Diagnostic, ...]

    def count(self, status: str) -> int:
        """How many rows have a status.

        Parameters
        ----------
        status : {"re-enters", "in orbit", "failed"}
            The outcome at the horizon.

        Returns
        -------
        int
            The number of objects.
        """
        return sum(row.status == status for row in self.rows)

    def to_csv(self) -> str:
        """The rows as CSV text, under a heading."""
        return csv_text(COLUMNS, ([getattr(row, name) for name in COLUMNS] for row in self.rows))

    def write_csv(self, path: FilePath) -> None:
        """Save `to_csv`. A failure leaves any earlier file as it was.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        write_atomically(path, self.to_csv())

    def __repr__(self) -> str:
        counts = ", ".join(f"{status}: {self.count(status)}" for status in (REENTERS, IN_ORBIT, FAILED))
        return f"CatalogueLifetimes({len(self.rows)} objects; {counts})"


def catalogue_lifetimes(
    element_sets: Iterable[ElementSet | BadElementSet],
    drag: AnyDrag = None,
    *,
    horizon_years: Numeric = CATALOGUE_HORIZON_YEARS,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    resume: FilePath | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> CatalogueLifetimes:
    """The `lifetime` of each object in a catalogue. One that fails has its reason in its row.

    Parameters
    ----------
    element_sets : iterable of ElementSet and BadElementSet
        As `read_catalogue` gives. The sets of one object form its history.
    drag : Body, Drag or list of forces, optional
        It holds for every object. Histories are calibrated as `lifetime` does it. Where there is one element set, or
        a calibration fails, the row falls back on this or on BSTAR.
    horizon_years : float
        Give up on an object after this long.
    workers : int, optional
        How many cores to use. The default is all.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on instead.
    resume : str or Path, optional
        A file that keeps the finished rows, from which a later call takes up.
    progress : callable, optional
        Called now and then as ``progress(done, total)``.
    **options
        `atmosphere`, `scenario`, `as_of`, `indices`, `calibrate_days` and `reentry_alt_km`, as `lifetime` takes them.

    Returns
    -------
    CatalogueLifetimes
        A row for each object.

    Examples
    --------
    >>> sets = [dm.ElementSet("2012-01-01", n, 0.001, 53, 0, 0, 0, bstar=3e-4, norad_id=n) for n in (13, 16)]
    >>> dm.catalogue_lifetimes(sets, horizon_years=1)
    CatalogueLifetimes(2 objects; re-enters: 1, in orbit: 1, failed: 0)
    """
    objects = by_object(element_sets)
    if options.get("mission") is not None:
        raise InputError("a mission belongs to one satellite, not to a catalogue: choose one with --satellite")
    study = Study.of(drag, options | {"horizon_years": horizon_years})
    if study.dynamics.manoeuvres:
        raise InputError(f"{study.dynamics.manoeuvres[0]!r} belongs to one satellite, not to a catalogue")
    study.requires_calibration = False
    runner = Workers(workers, scheduler, resume, progress)
    results = runner.map(partial(_row, study), objects, None if resume is None else _fingerprint(study, objects))
    rows = tuple(CatalogueRow.from_dict(row) for row in results)
    atmosphere = study.dynamics.drag.atmosphere
    name = future.scenario_name(atmosphere)
    return CatalogueLifetimes(
        rows, name, warn_of([*_assumptions(rows, name), *study.notes, *atmosphere.long_term_assumptions()])
    )


def by_object(element_sets: Iterable[ElementSet | BadElementSet]) -> list[Entries]:
    """Each object's entries. An unreadable entry with no number is an object of its own."""
    objects: dict[Any, Entries] = {}
    given = element_sets if isinstance(element_sets, Iterable) and not isinstance(element_sets, str) else [element_sets]
    for position, entry in enumerate(given):
        if not isinstance(entry, ElementSet | BadElementSet):
            raise InputError(f"a catalogue is a list of element sets, as from read_catalogue, not of {entry!r:.80}")
        unnumbered = entry.label if isinstance(entry, ElementSet) else (position,)
        objects.setdefault(unnumbered if entry.norad_id is None else entry.norad_id, []).append(entry)
    return list(objects.values())


def _fingerprint(study: Study, objects: list[Entries]) -> RunFingerprint:
    epochs = [[int(one.epoch.tai_ns) for one in history if isinstance(one, ElementSet)] for history in objects]
    calibrates = study.calibrates and (study.calibrate_days is not None or any(len(counts) > 1 for counts in epochs))

    def own_settings() -> Row:
        entries = (_identity(entry).encode() for history in objects for entry in history)
        return {"run": "catalogue", "element_sets": digest(entries)}

    def times_used(position: int, row: Row) -> tuple[float, float]:
        seconds = [count / 1e9 for count in epochs[position]] if position < len(epochs) else []
        start = max(seconds, default=0.0) if row["start_utc"] is None else float(Epoch.of(row["start_utc"]).utc)
        first = min(seconds, default=start) if calibrates else start
        life = study.horizon if row["status"] == IN_ORBIT else (row["lifetime_days"] or 0.0) * DAY
        return first - (BSTAR_DAYS + 1) * DAY, start + life

    def is_row(row: Row) -> bool:
        dated = row.get("start_utc") is None or _ISO_TIME.fullmatch(str(row["start_utc"])) is not None
        return (
            tuple(row) in (COLUMNS, (*COLUMNS, "diagnostics"))
            and dated
            and all(isinstance(row[name], float | None) for name in ("lifetime_days", "apogee_km"))
            and _is_diagnostic_list(row.get("diagnostics", []))
        )

    latest = Epoch(np.array(max((max(counts) for counts in epochs if counts), default=0)))
    return RunFingerprint(
        study,
        study.dynamics,
        None,
        latest,
        calibrate_days=study.calibrate_days if calibrates else OFF,
        own=own_settings,
        is_row=is_row,
        times_used=times_used,
        get_apogee_km=lambda row: row["apogee_km"] or 0.0,
        has_estimated_drag=lambda row: row["coefficient_source"] in (CALIBRATED, BSTAR),
    )


def _is_diagnostic_list(records: Any) -> bool:
    return isinstance(records, list) and all(
        isinstance(record, dict)
        and [type(record.get(key)) for key in ("code", "message", "values")] == [str, str, dict]
        for record in records
    )


def _identity(entry: ElementSet | BadElementSet) -> str:
    """Resume files hold a checksum of this, so it must never change."""
    if isinstance(entry, BadElementSet):
        return repr([entry.norad_id, entry.name, entry.reason])
    return repr([int(entry.epoch.tai_ns), *(getattr(entry, name) for name in _IDENTIFYING)])


def _row(study: Study, entries: Entries) -> dict[str, Any]:
    norad_id, name = entries[0].norad_id, next((entry.name for entry in reversed(entries) if entry.name), "")
    try:
        case = study.case(Opening(entries))
        track, _ = study.run(case)
    except (DragModelError, ArithmeticError, ValueError) as error:
        failure = Diagnostic("object_failed", str(error) or repr(error), error_type=type(error).__name__)
        return CatalogueRow(norad_id, name, FAILED, note=str(failure), diagnostics=(failure,)).to_dict()
    orbit, atmosphere = case.start.mean_orbit(), case.dynamics.drag.atmosphere
    end = orbit.epoch + track.days[-1] * DAY
    row = CatalogueRow(
        norad_id,
        name,
        REENTERS if track.reentered else IN_ORBIT,
        reentry_utc=end.iso(0) if track.reentered else None,
        lifetime_days=track.lifetime_days,
        start_utc=orbit.epoch.iso(0),
        perigee_km=round(orbit.perigee_km, 2),
        apogee_km=round(orbit.apogee_km, 2),
        inclination_deg=round(orbit.inclination_deg, 3),
        ballistic_coefficient_m2_kg=ballistic_coefficient(case.dynamics.drag.body),
        coefficient_source=case.coefficient_source,
        horizon_years=study.horizon_years,
        scenario=future.scenario_name(atmosphere),
        indices=study.kind_of_indices(case, end),
        note="; ".join(case.notes),
        diagnostics=case.notes,
    )
    return row.to_dict()


def _assumptions(rows: tuple[CatalogueRow, ...], scenario: str) -> list[Diagnostic]:
    notes = []
    if any("forecast" in (row.indices or "") for row in rows):
        notes.append(
            Diagnostic("catalogue_forecast_indices", f"the indices are forecast: {scenario}", scenario=scenario)
        )
    if count := sum(row.coefficient_source == BSTAR for row in rows):
        message = f"the ballistic coefficients of {count} of {len(rows)} objects come only from BSTAR"
        notes.append(Diagnostic("objects_from_bstar", message, count=count, total_count=len(rows)))
    if count := sum(row.status == FAILED for row in rows):
        notes.append(Diagnostic("objects_failed", f"{count} failed, each with its reason in its row", count=count))
    return notes + [note for row in rows for note in row.diagnostics if note.code == "assumed_cd"][:1]
