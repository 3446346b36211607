"""What a run says as it goes: a bar on a terminal, plain lines in a log, and its warnings."""

from __future__ import annotations

import math
import os
import sys
from contextlib import suppress
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING, Self

from silf2.output.terminal import say

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

    from silf2.simulation import Simulation

REDRAW = 0.1  # seconds between two drawings of the bar
LINE_GAP = (1.0, 60.0)  # seconds between two lines of a log: at least, and at most


class Progress:
    """Only rank 0 speaks. `quiet` silences all but the warnings."""

    def __init__(self, simulation: Simulation, *, quiet: bool) -> None:
        self._simulation = simulation
        self._root = simulation.comm.rank == 0
        self._shown = self._root and not quiet
        self._warned = 0
        self._bar: Bar | None = None
        self._next = math.inf
        self._began = self._spoke = monotonic()
        self._began_at = simulation.time
        self._tenths = 0

    def __enter__(self) -> Self:
        self.warn()
        if self._shown:
            self._next = self._began
            self._tenths = int(10 * self._done())
            if sys.stdout and sys.stdout.isatty() and os.environ.get("TERM") != "dumb":
                self._bar = _start_bar(self._done())
        return self

    def __exit__(self, *_: object) -> None:
        self.warn()
        if self._bar is not None:
            with suppress(OSError):
                self._bar.stop()

    def say(self, text: str) -> None:
        if self._shown:
            say(text)

    def warn(self) -> None:
        """Print the warnings that have arisen since the last call."""
        warnings = self._simulation.warnings
        if self._root:
            for warning in warnings[self._warned :]:
                say(f"Warning: {warning}", error=True)
        self._warned = len(warnings)

    def update(self, now: float) -> None:
        if len(self._simulation.warnings) > self._warned:
            self.warn()
        if now < self._next:
            return
        done = self._done()
        if self._bar is not None:
            self._next = now + REDRAW
            with suppress(OSError):  # the terminal may have been closed
                self._bar.update(
                    self._bar.task_ids[0], completed=done, description=self._state(now)
                )
                self._bar.refresh()
        elif int(10 * done) > self._tenths or now - self._spoke > LINE_GAP[1]:
            say(f"{math.floor(100 * done):3d}%  {self._state(now)}")
            self._tenths, self._spoke, self._next = int(10 * done), now, now + LINE_GAP[0]

    def _done(self) -> float:
        time = self._simulation.case.time
        return (self._simulation.time - time.start) / (time.end - time.start)

    def _state(self, now: float) -> str:
        simulation, case = self._simulation, self._simulation.case
        elapsed, advanced = now - self._began, simulation.time - self._began_at
        text = (
            f"t = {simulation.time:.6g} {case.units.time}, step {simulation.steps:,}, "
            f"{timedelta(seconds=round(elapsed))} gone"
        )
        remaining = case.time.end - simulation.time
        # The first steps are tiny, and an estimate from them would be absurd.
        if elapsed > 2 and 0 < remaining < 100 * advanced:
            text += f", about {timedelta(seconds=round(elapsed * remaining / advanced))} left"
        return text


def _start_bar(done: float) -> Bar:
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    bar = Progress(
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TextColumn("{task.description}", markup=False),
        auto_refresh=False,
        transient=True,
        redirect_stderr=sys.stderr.isatty(),
    )
    bar.update(bar.add_task("", total=1.0), completed=done)
    bar.start()
    return bar
