"""Turns keyword arguments into the launcher's flags."""

from __future__ import annotations

import csv
import hashlib
import io
import os
import sys
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _graphs
from ._agent import ConfiguredAgent
from ._classes import UserClass, check_agent, check_scheme, name_of
from ._native import escape
from ._results import INPUTS
from ._scheme import Configured
from .errors import InputError

if TYPE_CHECKING:
    import pandas

_SCHEMES = ("scheme", "schemes", "mix")
_AGENTS = ("agent", "agents")
_RANGES = ("balance", "amounts", "latency")
# The arguments whose flags have other names.
_FLAG_NAMES = {"network": "topology", "agents": "agent"}


def _is_instance(value: object, module: str, kind: str) -> bool:
    """Check a type without importing its module, which is slow."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], kind))


def _is_collection(value: object) -> bool:
    is_table = _is_instance(value, "pandas", "DataFrame") or _is_instance(
        value, "networkx", "Graph"
    )
    return isinstance(value, Iterable) and not (
        isinstance(value, str | bytes | Configured | ConfiguredAgent) or is_table
    )


class Flags:
    """The flags of one command. Graphs and tables become files in its results folder."""

    def __init__(self, folder: Path, options: Mapping[str, Any]) -> None:
        self.words: list[str] = []
        self.classes: list[UserClass] = []
        self._folder = folder
        self._descriptions: dict[str, str] = {}
        self._has_config = options.get("config") is not None
        for key, value in options.items():
            if key != "sweep":
                self._add(key, value)
        # Sweeps come last, since what their names mean depends on the other flags.
        self._add_sweeps(options.get("sweep"))

    def explain(self, message: str) -> str:
        """Reword an error or a note, so that it names the user's objects and not their files."""
        for path, description in self._descriptions.items():
            message = message.replace(path, description)
        return message

    def _add(self, key: str, value: Any) -> None:
        flag = "--" + key.replace("_", "-")
        if isinstance(value, bool) or _is_instance(value, "numpy", "bool_"):
            if value:
                self.words.append(flag)
            elif self._has_config:
                # Leaving the switch out would let the file turn it on.
                self.words.append(f"--unset={key}")
        elif isinstance(value, Mapping):
            raise InputError(f"{key} cannot be a dict")
        elif key in ("payments", "remove") and _is_collection(value):
            words = [f"{flag}={self._text(key, each)}" for each in value]
            self.words += words or ([f"--unset={key}"] if self._has_config else [])
        elif key in _AGENTS and value is not None:
            agents = list(value) if _is_collection(value) else [value]
            self.words += [f"--agent={self._text(key, each)}" for each in agents]
            if not agents and self._has_config:
                self.words.append("--unset=agent")
        elif value is not None:
            self.words.append(f"{flag}={self._join(key, value)}")

    def _add_sweeps(self, sweeps: Any) -> None:
        if isinstance(sweeps, Mapping):
            for name, values in sweeps.items():
                # A sweep's values are a list, even where each of them is a range.
                self._add_sweep(str(name), list(values) if _is_collection(values) else [values])
        elif _is_collection(sweeps):
            self.words += [f"--sweep={text}" for text in sweeps]
        else:
            self._add("sweep", sweeps)

    def _add_sweep(self, name: str, values: list[Any]) -> None:
        if not values:
            raise InputError(f"the sweep of {name} has no values")
        is_placeholder = any(f"{{{name}}}" in word for word in self.words)
        if not is_placeholder:
            name = _FLAG_NAMES.get(name, name)
        texts = [self._swept_text(name, value) for value in values]
        is_given = is_placeholder or any(word.startswith(f"--{name}=") for word in self.words)
        if not is_given and all(text in self._descriptions for text in texts):
            # The results then name each graph or table by its file, without a temporary folder.
            self.words.append(f"--{name}={self._folder / INPUTS}/{{{name}}}")
            texts = [Path(text).name for text in texts]
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(texts)
        self.words.append(f"--sweep={name}={line.getvalue()}")

    def _swept_text(self, name: str, value: Any) -> str:
        if value is None:
            return "default"
        if not _is_collection(value):
            return self._text(name, value)
        items = list(value)
        if len(items) > 1 and name in ("agent", "remove", "payments"):
            raise InputError(f"each value of a sweep of {name} is one item, not {len(items)}")
        return self._join(name, items) if items else "none"

    def _join(self, key: str, value: Any) -> str:
        values = value if _is_collection(value) else [value]
        return (".." if key in _RANGES else ",").join(self._text(key, each) for each in values)

    def _text(self, key: str, value: Any) -> str:
        if key in _SCHEMES and not isinstance(value, str):
            return self._scheme(value)
        if key in _AGENTS and not isinstance(value, str):
            return self._agent(value)
        if _is_instance(value, "networkx", "Graph"):
            return self._file(key, "json", _graphs.to_json(value), "the graph")
        if _is_instance(value, "pandas", "DataFrame"):
            return self._file(key, "csv", _to_csv(value), f"the {key} DataFrame, as CSV")
        if isinstance(value, os.PathLike | bytes):
            return os.fsdecode(value)
        if key in ("payments", "topology") and not isinstance(value, str):
            kinds = "a path or a DataFrame" if key == "payments" else "a path or a NetworkX graph"
            raise InputError(f"give the {key} as {kinds}, not as {type(value).__name__}")
        return _number(value)

    def _scheme(self, value: object) -> str:
        given, parameters = value if isinstance(value, Configured) else (value, {})
        return self._register(check_scheme(given), parameters.items())

    def _agent(self, value: object) -> str:
        given, parameters, sets = value if isinstance(value, ConfiguredAgent) else (value, {}, [])
        placement = [("on", each) for each in sets]
        return self._register(check_agent(given), [*parameters.items(), *placement])

    def _register(self, cls: UserClass, parameters: Iterable[tuple[str, object]]) -> str:
        """List a class for the registry, and return the text that chooses it there."""
        name = name_of(cls)
        if cls not in self.classes:
            if name in map(name_of, self.classes):
                raise InputError(f"two classes are named {name}: give each its own `name`")
            self.classes.append(cls)
        pairs = [f"{key}={_number(each)}" for key, each in parameters]
        if wrong := next((pair for pair in pairs if ":" in pair or "," in pair), None):
            raise InputError(f"a parameter is a number, a bool or text with no : or , ({wrong})")
        return ":".join([name, *pairs])

    def _file(self, key: str, suffix: str, text: str, description: str) -> str:
        content = text.encode(errors="backslashreplace")
        # Named by its content, it replaces no other file and is the same in a repeated command.
        path = self._folder / INPUTS / f"{key}-{hashlib.sha256(content).hexdigest()[:12]}.{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        self._descriptions[str(path)] = description
        return str(path)


def _number(value: object) -> str:
    """Write a number with no exponent and no needless `.0`, as every flag and column takes it."""
    if isinstance(value, float | Decimal):
        return format(Decimal(str(value)), "f").removesuffix(".0")
    return str(value)


def _to_csv(table: pandas.DataFrame) -> str:
    def cell(value: object, is_missing: bool) -> str:
        if is_missing:
            return ""
        if isinstance(value, timedelta | datetime):
            value = value.total_seconds() if isinstance(value, timedelta) else value.timestamp()
        return escape(value) if isinstance(value, str) else _number(value)

    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(table.columns)
    columns = (map(cell, column, column.isna()) for _, column in table.items())
    rows.writerows(zip(*columns, strict=True))
    return text.getvalue()
