"""The process's entry point, which turns faults into messages and exit statuses."""

import io
import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    # Our matrices are small, so BLAS threads only take a core from the reader and the window.
    # The variable is read when numpy loads, which is why the commands are imported below.
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        from .commands import phasemode

        phasemode(arguments, prog_name="phasemode")
    except KeyboardInterrupt:
        sys.exit(130)
