"""The errors that a user can meet, each with the command line's exit status."""


class Silf2Error(Exception):
    """An error whose message is complete without a traceback."""

    exit_status = 1


class CaseError(Silf2Error):
    """Bad input. The message names the key or the file's line, and the cure."""

    exit_status = 2


class SolverError(Silf2Error):
    """The solver gave up. The message says when, where and what to try."""

    exit_status = 3


class OutputError(Silf2Error):
    """Results could not be written, as on a full disk."""


class Interrupted(Silf2Error):
    """A signal stopped the run after its checkpoint was written."""

    def __init__(self, message: str, signal_number: int = 2) -> None:
        super().__init__(message)
        self.exit_status = 128 + signal_number
