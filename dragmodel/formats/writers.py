"""Writing an ephemeris in the format that its file name asks for."""

import itertools
from collections.abc import Callable

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.formats.annotations import COLUMN_TITLE, SEPARATOR, format_annotations
from dragmodel.formats.element_fit import FittedElementSet, fitted
from dragmodel.formats.element_writer import ELEMENT_SUFFIXES, UNKNOWN_NUMBER, write_element_set
from dragmodel.formats.oem_writer import write_oem
from dragmodel.formats.opm_writer import write_opm
from dragmodel.formats.output import in_order, iso_stamps, suffix_of, write_text
from dragmodel.formats.sp3_writer import write_sp3
from dragmodel.textio.unpacking import FilePath
from dragmodel.textio.writing import csv_text

SUFFIXES = (".oem", ".xml", ".sp3", ".csv", ".opm", *ELEMENT_SUFFIXES)
_ANNOTATIONS_PER_CELL = 400


def output_suffix(path: FilePath) -> str:
    """The suffix that picks the format. Ask before a long run, so that a wrong name does not cost its result."""
    return suffix_of(path, SUFFIXES)


def write_ephemeris(path: FilePath, ephemeris: Ephemeris) -> FittedElementSet | None:
    """Write an orbit in the format that the file's name asks for. A failure leaves any old file whole.

    Parameters
    ----------
    path : str or path
        Every state is written as an OEM (.oem, or .xml), as SP3 (.sp3) or as a table (.csv). An OPM (.opm) takes the
        last state, or the first of a backward run. A TLE (.tle) or an OMM (.omm, .omm.xml or .json) takes the set that
        `fit_element_set` finds, and a warning says how well it fits.
        With .gz after the suffix the file is packed. "-" prints an OEM.
    ephemeris : Ephemeris
        The orbit. Every format but an element set also holds its spacecraft and its manoeuvres, and an OEM and an OPM
        hold its covariance.

    Returns
    -------
    FittedElementSet or None
        The element set, if one was written.

    Examples
    --------
    >>> state = dm.State.from_elements("2024-03-01", 6878e3, inclination_deg=97.4)
    >>> orbit = dm.propagate(state, 600, dm.Gravity(0), step=60).ephemeris
    >>> dm.write_ephemeris("orbit.csv.gz", orbit)
    >>> len(dm.read_ephemeris("orbit.csv.gz"))
    11
    """
    suffix = output_suffix(path)
    if suffix not in ELEMENT_SUFFIXES:
        writers: dict[str, Callable[[FilePath, Ephemeris], None]]
        writers = {".sp3": write_sp3, ".csv": _write_table, ".opm": write_opm}
        writers.get(suffix, write_oem)(path, ephemeris)
        return None
    elements = fitted(in_order(ephemeris))
    write_element_set(path, elements, elements.quality)
    notes = [
        Diagnostic("element_set_quality", elements.quality, rms_m=elements.rms_m, max_error_m=elements.max_error_m)
    ]
    if elements.norad_id is None:
        message = f"its catalogue number is not known, and is written as {UNKNOWN_NUMBER}"
        notes.append(Diagnostic("unknown_catalogue_number", message, norad_id=UNKNOWN_NUMBER))
    warn_of([*notes, *elements.assumptions])
    return elements


def _write_table(path: FilePath, ephemeris: Ephemeris) -> None:
    arc = in_order(ephemeris)
    titles = ["x_m", "y_m", "z_m"] + ([] if arc.v is None else ["vx_m_s", "vy_m_s", "vz_m_s"])
    states = arc.r if arc.v is None else np.hstack([arc.r, arc.v])
    header = ["time_utc", *titles, "frame", "name"]
    stamps = iso_stamps(arc.epoch, "UTC")
    rows = [[time, *row, "GCRF", arc.name] for time, row in zip(stamps, states.tolist(), strict=True)]
    if annotations := format_annotations(arc, is_ccsds=False):
        # A column, since many CSV readers reject comment lines. A spreadsheet's cell holds 32,767 characters.
        cells = [SEPARATOR.join(batch) for batch in itertools.batched(annotations, _ANNOTATIONS_PER_CELL, strict=False)]
        if len(cells) > len(rows):
            raise InputError(f"{len(rows)} rows of CSV cannot hold {len(arc.planned_burns)} manoeuvres: write an OEM")
        if len(cells) == 1 and len(rows) > 1:  # repeated in the last row, so that either end can be deleted
            cells += [""] * (len(rows) - 2) + cells
        header.append(COLUMN_TITLE)
        rows = [[*row, cell] for row, cell in itertools.zip_longest(rows, cells, fillvalue="")]
    write_text(path, csv_text(header, rows))
