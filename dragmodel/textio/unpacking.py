"""The bytes of a file or of standard input, unpacked and within the size limits."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from dragmodel.errors import DragModelError, FileError, InputError
from dragmodel.file_registry import register_input
from dragmodel.textio.writing import plain_text

type FilePath = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
"""The limit on a file, and on what it unpacks to."""
MAX_LAYERS = 3
_CHUNK = 2**20
_NOT_DATA = ("readme", "license", "licence", ".")
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def source_name(source: FilePath) -> str:
    """What messages call a source."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a file is given by its path, or '-' for standard input, not by {source!r:.80}")
    return "standard input" if source == "-" else plain_text(os.fsdecode(source), 300)


def read_bytes(source: FilePath) -> bytes:
    name = source_name(source)
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise FileError("standard input is empty: pipe a file into the command, or give its path")
            return _limited(sys.stdin.buffer, f"{name} is")
        register_input(source)
        path = Path(source).expanduser()
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(f"{name} is")
        with path.open("rb") as stream:
            return _limited(stream, f"{name} is")
    except DragModelError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise FileError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None


def unpacked(data: bytes, name: str) -> bytes:
    """The content of gzip, bzip2, xz or zip data; other data unchanged."""
    for _ in range(MAX_LAYERS + 1):
        try:
            stream = _opened(data, name)
            if stream is None:
                return data
            with stream:
                data = _limited(stream, f"{name} unpacks to")
        except _DAMAGE as error:
            reason = plain_text(str(error))
            raise FileError(f"{name} cannot be unpacked; it may be damaged or cut short ({reason})") from None
    raise FileError(f"{name} is packed more than {MAX_LAYERS} times over, which is the limit")


def _opened(data: bytes, name: str) -> IO[bytes] | io.BufferedIOBase | None:
    if data.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(data))
    if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        return bz2.BZ2File(io.BytesIO(data))
    if data.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(io.BytesIO(data))
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(data))
        return archive.open(_data_member(archive, name))
    if data.startswith(b"\x1f\x9d"):
        raise FileError(f"{name} is packed with Unix compress (.Z): unpack it first, as with gzip -d")
    return None


def _data_member(archive: zipfile.ZipFile, name: str) -> str:
    """The one file of an archive that is not a licence, a read-me, or the header beside an ESA product."""
    members = [member for member in archive.namelist() if not member.endswith("/")]
    if {"[Content_Types].xml", "mimetype"} & set(members):
        raise FileError(f"{name} is a spreadsheet or an office document: save it as CSV")
    data = [
        member
        for member in members
        if not PurePosixPath(member).name.lower().startswith(_NOT_DATA) and not member.lower().endswith(".hdr")
    ]
    if len(data) != 1:
        listed = f" ({plain_text(', '.join(data), 200)})" if data else ""
        raise FileError(f"{name} holds {len(data)} data files{listed}, not one: unpack it and name those to read")
    return data[0]


def _limited(stream: IO[bytes] | io.BufferedIOBase, subject: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        if content.tell() + len(chunk) > MAX_BYTES:
            raise _too_large(subject)
        content.write(chunk)
    return content.getvalue()


def _too_large(subject: str) -> FileError:
    return FileError(f"{subject} more than {MAX_BYTES // 2**20} MiB, which is the limit")
