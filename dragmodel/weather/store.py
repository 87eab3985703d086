"""Where the user's downloaded indices are kept."""

import os
import sys
from pathlib import Path


def data_folder() -> Path:
    """`DRAGMODEL_DATA_DIR`, or else the system's usual place for a program's data."""
    if chosen := os.environ.get("DRAGMODEL_DATA_DIR"):
        return Path(os.path.expanduser(chosen))  # noqa: PTH111 (pathlib's raises where there is no home)
    usual = {"win32": ("LOCALAPPDATA", "~/AppData/Local"), "darwin": ("", "~/Library/Application Support")}
    variable, default = usual.get(sys.platform, ("XDG_DATA_HOME", "~/.local/share"))
    return Path(os.environ.get(variable) or os.path.expanduser(default)) / "dragmodel"  # noqa: PTH111


def downloaded_table() -> Path:
    return data_folder() / "space-weather.npz"
