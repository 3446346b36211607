"""Printing that cannot stop a run."""

import os
import re
import sys
from contextlib import suppress


def say(text: str, *, error: bool = False) -> None:
    """Print a line now. A closed pipe, a full disk or a narrow encoding does no harm."""
    stream = sys.stderr if error else sys.stdout
    if stream is None:
        return
    # Names come from users' files, and must not steer the terminal.
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # Python would try the unwritten text again as it exits, and change the exit status.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
