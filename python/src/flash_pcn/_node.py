"""One node of the testbed: `python -m flash_pcn._node FOLDER FLASHD-ARGUMENTS...`."""

import signal
import sys
from functools import partial
from pathlib import Path

from . import _handover
from ._binding import bind
from ._native import run_node
from .errors import InputError


def main() -> int:
    """Run the daemon with the classes that the launcher left in the folder."""
    folder = Path(sys.argv[1])
    # The daemon handles signals itself, and its standard output belongs to the launcher.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout = sys.stderr
    report = partial(_handover.send_error, folder)
    warn = partial(_handover.send_warning, folder)
    try:
        classes = _handover.receive_classes(folder)
        bindings = [bind(each, report, warn) for each in classes]
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0 if run_node(sys.argv[2:], bindings) else 1


if __name__ == "__main__":
    sys.exit(main())
