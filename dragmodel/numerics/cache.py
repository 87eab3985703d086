"""The on-disk cache of compiled kernels.

Numba's own cache goes stale when a callee in another file changes, and its index file can be lost in a race between
two processes. Here each kernel is one file, named by a hash of the code in every source file that its module imports,
and written atomically. An upgrade or an edit therefore finds no file rather than a wrong one.
"""

import hashlib
import logging
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from dragmodel.errors import Diagnostic, warn

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from dragmodel((?:\.\w+)*) import (?:\(([^)]*)\)|(.*))", re.MULTILINE)
_COMMENT_LINE = re.compile(rb"\n[ \t]*(?:#[^\n]*)?(?=\n)")
_UNUSED_FOR_S = 30 * 86400
_LONGEST_WAIT_S = 60.0
_DIGEST_BYTES = hashlib.sha256().digest_size
_unwritable: set[Path] = set()

log = logging.getLogger("dragmodel.compile")
"""Gets an INFO record before each compilation whose result will be kept."""


def cache_folder() -> Path:
    """`DRAGMODEL_CACHE_DIR`, else `NUMBA_CACHE_DIR`, else the user's cache folder; never the installed package."""
    if chosen := os.environ.get("DRAGMODEL_CACHE_DIR"):
        return Path(chosen)
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    parent = next(filter(None, map(os.environ.get, names)), None)
    return Path(parent or os.path.expanduser("~/.cache")) / "dragmodel"  # noqa: PTH111, since there may be no home


def writing_fault() -> OSError | None:
    """What stops this process from writing to the cache's folder, if anything does."""
    try:
        _write_atomically(cache_folder() / "trial", b"", keep=False)
    except OSError as error:
        return error
    return None


class KernelFiles:
    """One function's machine code: a file for each `key`, which stands for the argument types and the compiler."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = source_digest(function.__module__)  # read now, in case the files are upgraded meanwhile

    @property
    def folder(self) -> Path:
        return cache_folder()

    def read(self, key: str) -> bytes | None:
        """The stored code, or None if it is missing or damaged."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        return payload if hashlib.sha256(payload).digest() == digest else None

    @contextmanager
    def claim(self, key: str) -> Iterator[bytes | None]:
        """Make other processes wait for this one to compile. If one of them was first, this yields its code."""
        from filelock import FileLock

        if fault := writing_fault():
            _warn_unwritable(fault)
            yield None
            return
        log.info("compiling %s", self._name)
        lock = self._path(key).with_suffix(".lock")
        try:
            with ExitStack() as held:
                with suppress(OSError, NotImplementedError):  # a time-out, or no locks here: compile it twice
                    held.enter_context(FileLock(lock, timeout=_LONGEST_WAIT_S))
                yield self.read(key)
        finally:
            with suppress(OSError):
                lock.unlink()

    def write(self, key: str, payload: bytes) -> None:
        """Store the code, and remove versions of it that have long been unused."""
        try:
            _write_atomically(self._path(key), hashlib.sha256(payload).digest() + payload)
        except OSError as error:
            _warn_unwritable(error)
        with suppress(OSError):
            for sibling in self.folder.glob(f"{self._name}-*"):
                if sibling.stat().st_atime < time.time() - _UNUSED_FOR_S:
                    sibling.unlink()

    def _path(self, key: str) -> Path:
        digest = hashlib.sha256(repr((sys.version, key, self._source)).encode()).hexdigest()
        return self.folder / f"{self._name}-{digest[:24]}.kernel"


def _write_atomically(path: Path, content: bytes, keep: bool = True) -> None:
    """Not through `tempfile`, which ignores the umask, and on Windows can spin in a folder that it may not write."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        if keep:
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _warn_unwritable(error: OSError) -> None:
    if (folder := cache_folder()) not in _unwritable:
        _unwritable.add(folder)
        message = (
            f"the kernel cache in {folder} cannot be written ({error.strerror or error}), so every run compiles what "
            "it lacks: set DRAGMODEL_CACHE_DIR to a folder that you can write"
        )
        warn(Diagnostic("kernel_cache_unwritable", message, directory=str(folder)))


@cache
def source_digest(module: str) -> str:
    """A hash of the code of a module of this package, and of all that it imports from the package at its top level."""
    found: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found[name], imports = _read_module(name)
            waiting.extend(imports)
    return hashlib.sha256(b"".join(found[name] for name in sorted(found))).hexdigest()


def without_prose(source: bytes) -> bytes:
    """The source less its docstrings, comment lines and blank lines, so that rewording them recompiles nothing.

    Parsing would be too slow for every start. A test holds this to what the parser finds, for every module.
    """
    first, *pieces = (b"\n" + source.replace(b"\r\n", b"\n")).split(b'"""')
    kept, code = [], first
    for text, following in zip(pieces[::2], pieces[1::2], strict=False):
        before, _, indentation = code.rpartition(b"\n")
        stands_alone = not indentation.strip() and following.startswith(b"\n")
        if stands_alone and not before.rstrip().endswith((b"(", b"[", b"{", b",", b"\\")):
            code = before + following
        else:
            kept += [_COMMENT_LINE.sub(b"", code), text]
            code = following
    return b'"""'.join([*kept, _COMMENT_LINE.sub(b"", code)]) if len(pieces) % 2 == 0 else source


@cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    path = _source_file(name)
    source = without_prose(path.read_bytes()) if path else b""
    imports = []
    for match in _IMPORT.finditer(source):
        parent = "dragmodel" + match[1].decode()
        for member in re.findall(rb"\w+", re.sub(rb"#.*| as \w+", b"", match[2] or match[3])):
            child = f"{parent}.{member.decode()}"
            imports.append(child if _is_package(parent) and _source_file(child) else parent)
    return hashlib.sha256(source).digest(), imports


@cache
def _source_file(name: str) -> Path | None:
    stem = _PACKAGE.joinpath(*name.split(".")[1:])
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _is_package(name: str) -> bool:
    path = _source_file(name)
    return path is not None and path.name == "__init__.py"
