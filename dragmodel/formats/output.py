"""What the writers share."""

import datetime as dt
import gzip
import os
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from xml.sax.saxutils import escape

import numpy as np

from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.time import Epoch
from dragmodel.errors import InputError
from dragmodel.textio.unpacking import FilePath, source_name
from dragmodel.textio.writing import plain_text, write_atomically


def suffix_of(path: FilePath, suffixes: Sequence[str]) -> str:
    """The longest of the `suffixes` that the name ends in, before any .gz. Standard output takes the first."""
    shown = source_name(path)
    name = suffixes[0] if path == "-" else os.fspath(path).lower().removesuffix(".gz")
    if not name.endswith(tuple(suffixes)):
        raise InputError(f"the name {shown} must end in one of {', '.join(suffixes)} to show the format")
    return max(filter(name.endswith, suffixes), key=len)


def message_header() -> dict[str, str]:
    return {"CREATION_DATE": dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%S"), "ORIGINATOR": "dragmodel"}


def kvn_lines(values: Mapping[str, object]) -> list[str]:
    return [f"{key} = {value}" for key, value in values.items()]


def format_real(value: float) -> str:
    """Format at most 16 digits, with the decimal point that CCSDS 502.0-B-3, 7.5.6 and 7.5.7 require."""
    mantissa, marker, exponent = f"{value:.16g}".partition("e")
    return f"{mantissa if '.' in mantissa else mantissa + '.0'}{marker}{exponent}"


def xml_elements(pairs: Iterable[tuple[str, object]]) -> str:
    return "".join(f"<{key}>{escape(str(value))}</{key}>" for key, value in pairs)


def in_order(ephemeris: Ephemeris) -> Ephemeris:
    if not isinstance(ephemeris, Ephemeris) or not len(ephemeris):
        raise InputError(f"what is written must be an Ephemeris with at least one state, not {ephemeris!r:.80}")
    return ephemeris[np.argsort(ephemeris.epoch.tai_ns, kind="stable")]


def iso_stamps(epoch: Epoch, scale: str) -> list[str]:
    """To the microsecond, unless that would lose something: a satellite moves 8 mm in one."""
    return list(epoch.iso(9 if (epoch.clock(scale)[1] % 1000).any() else 6, scale).tolist())


def ascii_text(text: str, limit: int = 120) -> str:
    """The standards allow only printable ASCII."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return plain_text(letters, limit).encode("ascii", "replace").decode()


def write_text(path: FilePath, text: str) -> None:
    is_packed = source_name(path).lower().endswith(".gz")
    write_atomically(path, gzip.compress(text.encode(), 6, mtime=0) if is_packed else text)
