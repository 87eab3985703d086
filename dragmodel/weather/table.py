"""The compact file that holds a bundled or downloaded record, as whole numbers that load in milliseconds."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from dragmodel.errors import FileError
from dragmodel.weather.readings import Readings

BUNDLED = Path(__file__).with_name("celestrak.npz")
FORMAT_VERSION = 1
_BLANK = -1
_TENTHS = 10


def packed(readings: Readings) -> bytes:
    """The file's content. The flux is kept to a tenth and ap to a unit, as the producers print them."""
    columns = np.vstack([readings.f107 * _TENTHS, readings.ap_daily, readings.ap.T])
    content = io.BytesIO()
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        producer=readings.producer,
        day_steps=np.diff(readings.day, prepend=0).astype(np.int32),
        kind=readings.kind.astype(np.int8),
        interpolated=readings.interpolated,
        columns=np.rint(np.nan_to_num(columns, nan=_BLANK)).astype(np.int32),
    )
    return content.getvalue()


def unpacked(path: Path) -> Readings:
    try:
        return _unpacked(path)
    except (OSError, EOFError, ValueError, LookupError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise FileError(f"cannot read {path}: {error}") from None


def _unpacked(path: Path) -> Readings:
    with np.load(io.BytesIO(path.read_bytes())) as table:
        if (version := int(table["format_version"])) != FORMAT_VERSION:
            raise ValueError(f"its format is version {version}, and this release reads version {FORMAT_VERSION}")
        whole = table["columns"]
        columns = np.where(whole == _BLANK, np.nan, whole)
        return Readings(
            str(table["producer"]),
            np.cumsum(table["day_steps"], dtype=np.int64),
            table["kind"],
            columns[0] / _TENTHS,
            columns[1],
            columns[2:].T,
            table["interpolated"],
        )
