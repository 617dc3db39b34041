"""Where classes came from, so that an `experiment.toml` can name the command that repeats it."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Iterable

from ._classes import UserClass


class Invocation:
    """The start of a command line that loads these classes. The Rust side reads its attributes."""

    def __init__(self, classes: Iterable[UserClass]) -> None:
        self.sources: list[str] = []
        self.notes: list[str] = []
        words = ["python", "-m", "flash_pcn"]
        for cls in classes:
            words += ["--class", f"{self._place_of(cls)}:{cls.__name__}"]
        self.words = shlex.join(words)

    def _place_of(self, cls: UserClass) -> str:
        module = sys.modules.get(cls.__module__)
        file = os.path.abspath(getattr(module, "__file__", None) or "")
        is_loadable = file.endswith(".py") and file.isprintable()
        if not (module and is_loadable and getattr(module, cls.__name__, None) is cls):
            file = f"{cls.__name__}.py"
            self.notes.append(
                f"{cls.__name__} was defined in a notebook, at a prompt or inside a function. "
                f"First save it as {file}."
            )
            return file

        self.sources.append(file)
        if cls.__module__ == "__main__":
            self.notes.append(
                f"Loading {cls.__name__} runs whatever its script does outside "
                '`if __name__ == "__main__":`.'
            )
        # A package's relative imports work only if it is imported by name.
        if module.__package__ and module.__spec__:
            return module.__spec__.name
        return file
