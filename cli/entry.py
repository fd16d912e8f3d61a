"""The process's entry point, which turns faults into messages and exit statuses."""

import gc
import io
import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the `phasemode` command, and exit with its status.

    Args:
        arguments: The words after `phasemode`. The default is the process's own.

    Raises:
        SystemExit: Always. The status is 0 on success.

    >>> try:
    ...     main(["info", "monopole8", "--json"])
    ... except SystemExit as stop:
    ...     print("status", stop.code)
    {...}
    status 0
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        if "numpy" not in sys.modules:
            _start_process(sys.argv[1] if arguments is None and len(sys.argv) > 1 else "")
        from ..dsp.errors import require_type
        from .commands import phasemode

        require_type("arguments", arguments, Sequence, None)
        for word in arguments or ():
            require_type("Each of the arguments", word, str)
        phasemode(arguments, prog_name="phasemode")
    except KeyboardInterrupt:
        sys.exit(130)


def _start_process(command: str) -> None:
    """Load the command in a process that is all its own."""
    # Our matrices are small, so BLAS threads only take a core from the reader and the window.
    # The variable is read when numpy loads, which is why nothing of ours is imported above.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # What imports make lasts as long as the process, so the collector need never look at it.
    gc.disable()
    from .commands import load_command

    load_command(command)
    gc.freeze()
    gc.enable()
