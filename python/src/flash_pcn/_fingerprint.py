"""Checksums of code, by which `compare` decides whether it may reuse the runs in its folder."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from . import _native


def of_code(folders: Iterable[Path] = ()) -> str:
    """Return a checksum of the engine, and of each imported module that is in these folders."""
    folders = list(folders)
    names = [getattr(module, "__file__", None) for module in list(sys.modules.values())]
    files = sorted({Path(name) for name in names if isinstance(name, str)}) if folders else []
    own = [file for file in files if any(map(file.is_relative_to, folders)) and file.is_file()]
    checksum = hashlib.sha256()
    for file in [Path(_native.__file__), *own]:
        checksum.update(file.read_bytes())
    return checksum.hexdigest()
