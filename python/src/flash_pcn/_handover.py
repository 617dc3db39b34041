"""Carries classes to node processes, and their errors and warnings back, through a folder."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import linecache
import marshal
import os
import pickle
import sys
import tempfile
import traceback
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from types import CodeType

from ._classes import UserClass
from .errors import AgentError, InputError, NodeTraceback, SchemeError

_CLASSES = "classes.pickle"
_ERROR = "error.json"
_WARNING_SUFFIX = ".warning"
_ADVICE = (
    "Move the class into a file of its own, such as my_scheme.py, and import it from there; or "
    "make such objects in its __init__"
)


def send_classes(folder: Path, classes: Sequence[UserClass]) -> None:
    """Store the classes, with this process's import path."""
    search_path = [os.path.abspath(entry) for entry in sys.path]
    (folder / _CLASSES).write_bytes(pickle.dumps((search_path, list(map(_pickle, classes)))))


def _pickle(cls: UserClass) -> bytes:
    """Copy the class itself, so that no node runs the script or notebook that defined it.

    If it holds something that cannot be copied, the nodes import its module instead.
    """
    import cloudpickle

    module = sys.modules.get(cls.__module__)
    if module and cls.__module__ not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(Exception):
                return _dump(cls)
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return _dump(cls)
    except Exception as error:
        problem = f"{cls.__name__} cannot be sent to the node processes ({error})"
        raise InputError(f"{problem}. {_ADVICE}") from error


def _dump(cls: UserClass) -> bytes:
    """Pickle a class so that a node's tracebacks keep its file names and source lines."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> object:
            if not isinstance(value, CodeType):
                return super().reducer_override(value)
            # A notebook's cells are in no file.
            is_file = os.path.exists(value.co_filename)
            lines = [] if is_file else linecache.getlines(value.co_filename)
            return _load_code, (marshal.dumps(value), lines)

    content = io.BytesIO()
    Pickler(content).dump(cls)
    return content.getvalue()


def _load_code(content: bytes, lines: list[str]) -> CodeType:
    code: CodeType = marshal.loads(content)
    if lines:
        linecache.cache[code.co_filename] = (0, None, lines, code.co_filename)
    return code


def receive_classes(folder: Path) -> list[UserClass]:
    """In a node, load what `send_classes` stored."""
    sys.path[:], pickles = pickle.loads((folder / _CLASSES).read_bytes())
    try:
        return [pickle.loads(each) for each in pickles]
    except Exception as error:
        raise InputError(f"a node cannot load the class ({error!r}). {_ADVICE}") from error


def send_error(folder: Path, error: SchemeError | AgentError) -> None:
    """In a node, log an exception, and hand it to the launcher if it is the network's first."""
    text = "".join(traceback.format_exception(error.__cause__))
    print(f"{text}{error}", file=sys.stderr, flush=True)
    record: dict[str, object] = {"message": str(error), "traceback": text}
    if isinstance(error, AgentError):
        record |= {"node": error.node, "agent": error.agent}
    else:
        record["payment"] = error.payment
    _publish(folder / _ERROR, json.dumps(record, default=str))


def send_warning(folder: Path, line: str) -> None:
    """In a node, log a warning, and hand it to the launcher unless another node has."""
    print(line, file=sys.stderr, flush=True)
    name = hashlib.sha256(line.encode()).hexdigest()
    _publish(folder / f"{name}{_WARNING_SUFFIX}", line)


def _publish(path: Path, text: str) -> None:
    """Make a file appear whole, unless another node was first."""
    # The folder is gone if the network has outlived its launcher.
    with contextlib.suppress(OSError), tempfile.NamedTemporaryFile(dir=path.parent) as draft:
        draft.write(text.encode())
        draft.flush()
        os.link(draft.name, path)


def receive_warnings(folder: Path) -> list[str]:
    """Return every warning that a node has sent so far."""
    return [path.read_bytes().decode() for path in sorted(folder.glob(f"*{_WARNING_SUFFIX}"))]


def receive_error(folder: Path) -> SchemeError | AgentError | None:
    """Return the first exception in any node, if there has been one."""
    if not (folder / _ERROR).exists():
        return None
    record = json.loads((folder / _ERROR).read_text())
    error: SchemeError | AgentError
    if "agent" in record:
        error = AgentError(record["message"], record["node"], record["agent"])
    else:
        payment = record["payment"]
        if payment:
            payment["amount"] = Decimal(payment["amount"])
        error = SchemeError(record["message"], payment)
    error.__cause__ = NodeTraceback("in a node's process:\n" + record["traceback"].rstrip())
    return error
