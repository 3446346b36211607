"""HDF5 for files that must outlive a crash.

A file that the HDF5 library has open for writing is unreadable if the process dies. So the
library only ever lays out a draft, reserving contiguous space for each array. The numbers are
written later as plain bytes at those offsets, which changes none of the file's structure.

Files are given to the library as Python objects. It then takes no locks and ignores those of
other readers.
"""

import io
from collections.abc import Buffer, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import DTypeLike

from silf2.errors import CaseError
from silf2.output import files


class Draft(io.FileIO):
    """Keeps write errors from the library, which may crash on closing a file after one."""

    failure: OSError | None = None

    def write(self, data: Buffer, /) -> int:
        size, offset = memoryview(data).nbytes, self.tell()
        try:
            files.write_at(self.fileno(), data, offset)
        except OSError as error:
            self.failure = self.failure or error
        self.seek(offset + size)
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


@contextmanager
def laying_out(path: Path) -> Iterator[tuple[h5py.File, Draft]]:
    """Create or extend a draft. Raises OSError if any of it could not be written."""
    exists = path.exists()
    with Draft(path, "r+" if exists else "w+") as draft:
        try:
            with h5py.File(draft, "r+" if exists else "w") as file:
                file.attrs["format"] = files.FORMAT
                yield file, draft
        finally:
            draft.check()


def reserve(group: h5py.Group, name: str, shape: tuple[int, ...], dtype: DTypeLike = float) -> int:
    """Make room for an array without writing it, and return its byte offset."""
    dataset = h5py.h5d.create(group.id, name.encode(), *_description(shape, np.dtype(dtype)))
    return dataset.get_offset() or 0


@cache
def _description(shape: tuple[int, ...], dtype: np.dtype) -> tuple[object, object, object]:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    properties.set_obj_track_times(False)
    return h5py.h5t.py_create(dtype), h5py.h5s.create_simple(shape), properties


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open one of our files, check its format, and report any damage met while it is open."""
    try:
        with path.open("rb", buffering=0) as raw, h5py.File(raw, "r") as file:
            found = file.attrs.get("format")
            files.check_format(int(found) if isinstance(found, np.integer) else None, path)
            yield file
    except (FileNotFoundError, PermissionError) as error:
        raise CaseError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, KeyError, RuntimeError, ValueError, OverflowError) as error:
        raise CaseError(f"{path} is damaged: {error}") from None
