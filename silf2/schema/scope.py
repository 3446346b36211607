"""What validation must know besides the data: the case's units and the folder of its file."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

# The names of the length and time units. None while a part is built outside a case.
UNITS: ContextVar[tuple[str, str] | None] = ContextVar("units", default=None)
FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def using[T](variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def folder() -> Path:
    """Where relative paths start."""
    return FOLDER.get() or Path.cwd()
