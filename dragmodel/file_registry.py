"""The files that one command reads and writes, so that no output replaces an input.

Every reader of a user's file calls `register_input`, so a new kind of input needs no code to be protected. Outside
`protect_inputs` nothing is recorded: a program may read a file and then replace it.
"""

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dragmodel.errors import InputError

_INPUT, _OUTPUT = "an input", "another output"
_registries: list[dict[Hashable, str]] = []
"""The role of each file, by its identity. It is global because worker threads read files too."""


@contextmanager
def protect_inputs() -> Iterator[None]:
    """Reject, within this context, any file that is registered as an output and also as an input or an output."""
    _registries.append({})
    try:
        yield
    finally:
        _registries.pop()


def register_input(path: str | os.PathLike[str]) -> None:
    """Record a file that is about to be read."""
    if not _registries:
        return
    identity = _identify_file(path)
    is_output = _registries[-1].get(identity) == _OUTPUT
    _registries[-1][identity] = _INPUT
    if is_output:
        raise _make_conflict_error(path, _INPUT)


def check_not_input(path: str | os.PathLike[str]) -> None:
    """Reject a write to a registered input, even if a batch has recorded `register_input`'s error and continued."""
    if _registries and _registries[-1].get(_identify_file(path)) == _INPUT:
        raise _make_conflict_error(path, _INPUT)


def register_output(path: str | os.PathLike[str]) -> None:
    """Record a file that will be written. Call it before the work starts, so that a conflict costs no time."""
    if not _registries:
        return
    if role := _registries[-1].get(identity := _identify_file(path)):
        raise _make_conflict_error(path, role)
    _registries[-1][identity] = _OUTPUT


def resolve_path(path: str | os.PathLike[str]) -> Path:
    """Expand the home directory and links. Unlike pathlib, this accepts an unknown home and a loop of links."""
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111


def _identify_file(path: str | os.PathLike[str]) -> Hashable:
    """Return the device and inode of an existing file, which also match across hard links and letter case."""
    resolved = resolve_path(path)
    try:
        status = resolved.stat()
    except OSError:
        return resolved
    return (status.st_dev, status.st_ino) if status.st_ino else resolved


def _make_conflict_error(path: str | os.PathLike[str], role: str) -> InputError:
    return InputError(f"{os.fspath(path)} is also {role}, and would be overwritten: choose another name")
