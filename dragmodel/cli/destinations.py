"""Checking the output paths before the work starts, so that a wrong name costs neither the run nor an input."""

import os

from dragmodel.errors import FileError, InputError
from dragmodel.file_registry import register_output, resolve_path


def check_destinations(*outputs: str | None) -> None:
    """Register each output path. None stands for an option that was not given, and "-" for standard output."""
    for name in outputs:
        if name is None or name == "-":
            continue
        register_output(name)
        path = resolve_path(name)
        if path.is_dir():
            raise FileError(f"cannot write {name}: it is a folder")
        if not (path.parent.is_dir() and (path.exists() or os.access(path.parent, os.W_OK))):
            raise FileError(f"cannot write {name}: its folder does not exist or cannot be written to")


def check_one_printed(output: str | None, as_json: bool) -> None:
    if output == "-" and as_json:
        raise InputError("--json and -o - conflict: both print the result")
