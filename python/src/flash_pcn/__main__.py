"""The launcher's command line, in which a scheme or an agent may also be `file.py:Class`.

`--class file.py:Class` only loads a class, so that a `--config` file or a sweep can give its name.
"""

from __future__ import annotations

import importlib
import importlib.util
import re
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from . import _fingerprint
from ._classes import UserClass, check_agent, check_class, check_scheme, name_of
from ._launch import Launch
from ._native import Job
from .errors import InputError, NodeTraceback

_CLASS_FLAGS = ("--scheme", "--schemes", "--mix", "--with", "--agent")
# A built-in name is followed only by `key=value`, so `place:Class` cannot be one.
_PYTHON_CLASS = re.compile(r"(?P<place>.+?\.py|[\w.]+):(?P<name>\w+)(?P<parameters>:.*)?")


class _Loader:
    """Loads the classes that a command line names."""

    def __init__(self) -> None:
        self.classes: list[UserClass] = []
        self.folders: set[Path] = set()
        self._files: dict[Path, ModuleType] = {}

    def rewrite(self, arguments: list[str]) -> list[str]:
        """Return the arguments with each class under its name in the registry."""
        arguments = self._take_classes(arguments)
        words = []
        for previous, word in zip(["", *arguments], arguments, strict=False):
            flag, equals, value = word.partition("=")
            if previous in _CLASS_FLAGS:
                words.append(self._rewrite_value(previous, word))
            elif flag in _CLASS_FLAGS:
                words.append(flag + equals + self._rewrite_value(flag, value))
            else:
                words.append(word)
        return words

    def _take_classes(self, arguments: list[str]) -> list[str]:
        """Load what each `--class` names, and return the other arguments."""
        others = []
        words = iter(arguments)
        for word in words:
            flag, equals, value = word.partition("=")
            if flag != "--class":
                others.append(word)
                continue
            value = value if equals else next(words, "")
            if self._register(value, check_class) == value:
                raise InputError(
                    f"--class takes file.py:Class or an importable module:Class, not {value!r}"
                )
        return others

    def _rewrite_value(self, flag: str, value: str) -> str:
        if flag == "--agent":
            return self._register(value, check_agent)
        return ",".join(self._register(text, check_scheme) for text in value.split(","))

    def _register(self, text: str, check: Callable[[object], UserClass]) -> str:
        match = _PYTHON_CLASS.fullmatch(text.strip())
        if not match:
            if text.endswith(".py"):
                raise InputError(f"name the class too, as in {text}:MyClass")
            return text
        place, name = match["place"], match["name"]
        if place.endswith(".py"):
            module = self._load_file(Path(place))
        elif importlib.util.find_spec(place.split(".")[0]):
            module = importlib.import_module(place)
        else:
            return text
        if not hasattr(module, name):
            raise InputError(f"{place} has no class {name}")
        cls = check(getattr(module, name))
        if cls not in self.classes:
            self.classes.append(cls)
            self.folders.add(Path(module.__file__ or ".").parent)
        return name_of(cls) + (match["parameters"] or "")

    def _load_file(self, given: Path) -> ModuleType:
        path = given.resolve()
        if path not in self._files:
            name = path.stem if path.stem not in sys.modules else f"_scheme_{len(self._files)}"
            spec = importlib.util.spec_from_file_location(name, path)
            if not (path.is_file() and spec and spec.loader):
                raise InputError(f"there is no file {given}")
            sys.path.insert(0, str(path.parent))
            self._files[path] = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(self._files[path])
        return self._files[path]


def main() -> int:
    """Run the command in this process's arguments, and return its exit status."""
    # The launcher handles Ctrl-C itself, and standard output is for its results.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout = sys.stderr
    loader = _Loader()
    try:
        arguments = loader.rewrite(sys.argv[1:])
        keeps_runs = arguments[:1] in (["compare"], ["paper"])
        fingerprint = _fingerprint.of_code(loader.folders) if keeps_runs else ""
        launch: Launch[int] = Launch(arguments, loader.classes, fingerprint)
        status = launch.run(Job.main)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except Exception:
        traceback.print_exc()
        return 2
    if failure := launch.failure:
        cause = failure.__cause__
        lines = (
            [f"{cause}\n"]
            if isinstance(cause, NodeTraceback)
            else traceback.format_exception(cause)
        )
        print(f"{''.join(lines)}error: {failure}", file=sys.stderr)
        return 1
    return status


if __name__ == "__main__":
    sys.exit(main())
