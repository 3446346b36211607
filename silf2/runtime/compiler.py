"""Compile UFL forms through a cache that survives killed runs and read-only homes."""

import atexit
import fcntl
import functools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from silf2.errors import Silf2Error
from silf2.runtime.backend import MPI, dolfinx

# No -march=native: a cluster's nodes share one cache and not one type of processor.
_FLAGS = ["-O2", "-g0", "-fno-math-errno"]
WAIT = 120  # seconds that FFCx gives a compiler in another process


def compile_form(form: Any) -> Any:
    """The compiled form. Not collective: ranks and other runs take turns through a file lock."""
    cache = _cache()
    options = {"cache_dir": cache, "cffi_extra_compile_args": _FLAGS, "timeout": WAIT}
    ready = cache / f"{form.signature()[:40]}.ready"
    if ready.exists():
        return dolfinx.fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF)
    try:
        with _locked(cache):
            for source in cache.glob("*.c"):  # a killed compiler's, which FFCx would wait for
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
            compiled = dolfinx.fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF)
            ready.touch()
    except Exception as error:
        raise Silf2Error(
            f"the finite element forms could not be compiled in {cache}: {error}. silf2 needs a C "
            "compiler and Python's headers (on Debian: gcc, libc6-dev, python3-dev), and room in "
            "that folder; SILF2_CACHE names another one."
        ) from None
    return compiled


@contextmanager
def _locked(cache: Path) -> Iterator[None]:
    with open(cache / "lock", "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@functools.cache
def _cache() -> Path:
    """The first folder that is ours, writable and can be locked."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    temporary = Path(tempfile.gettempdir()) / f"silf2-{os.getuid()}"
    for root in (os.environ.get("SILF2_CACHE"), Path(home) / "silf2", temporary):
        if not root or str(root).startswith("~"):
            continue
        folder = Path(root).absolute() / f"forms-{dolfinx.__version__}"
        try:
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            if root is temporary and temporary.lstat().st_uid != os.getuid():
                continue  # code is loaded from here, and anyone may create this name
            folder.mkdir(exist_ok=True)
            with open(folder / "lock", "a") as lock:
                fcntl.flock(lock, fcntl.LOCK_SH)
        except OSError:
            continue
        return folder
    private = tempfile.mkdtemp(prefix="silf2-forms-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)
