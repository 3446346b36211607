"""The life of the process: threads, signals, who speaks, and the exit status."""

import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from silf2.cli.imports import lasting
from silf2.errors import Interrupted, Silf2Error
from silf2.output.terminal import say
from silf2.runtime.parallel import launched_rank
from silf2.runtime.threads import limit_threads


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _leave)
    limit_threads()
    stderr = sys.stderr
    if launched_rank():
        # Every rank parses the arguments, and help or a usage error should appear once.
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115 (open for good)
    try:
        with lasting():
            from silf2.cli.commands import app
        app(prog_name="silf2")
    except Silf2Error as error:
        say(str(error) if isinstance(error, Interrupted) else f"Error: {error}", error=True)
        sys.exit(error.exit_status)
    except Exception as error:
        sys.stderr = stderr
        _crash(error)
    sys.exit(0)


def _leave(number: int, _frame: FrameType | None) -> None:
    """Outside the time loop, or at a second Ctrl-C. The files are safe at any moment."""
    if not launched_rank():
        with suppress(OSError):
            if os.isatty(1):
                os.write(1, b"\x1b[?25h\n")  # the progress bar hides the cursor
            os.write(2, f"Stopped by {signal.Signals(number).name}.\n".encode())
    os._exit(128 + number)


def _crash(error: Exception) -> NoReturn:
    """An error that nothing foresaw. It may be on this rank alone, so it ends the others too."""
    if os.environ.get("SILF2_TRACEBACK"):
        traceback.print_exception(error)
    elif isinstance(error, MemoryError):
        say("Error: out of memory. Use a coarser mesh, or ranks on more machines.", error=True)
    else:
        say(
            f"Error: {type(error).__name__}: {error}\n"
            "silf2 did not expect this. Set SILF2_TRACEBACK=1 to see where it arose.",
            error=True,
        )
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        time.sleep(0.1)  # the launcher drops text that is still in its pipes
        mpi.COMM_WORLD.Abort(1)
    sys.exit(1)
