"""The published schemes' clock. Steps keep their size; outputs between them are interpolated."""

from silf2.flow.model import Flow
from silf2.schemes.archive import Archive
from silf2.schemes.published.scheme import PublishedScheme
from silf2.schemes.published.watch import Watch
from silf2.schemes.state import State
from silf2.transport.model import Transport


class FixedClock:
    """Every method is collective."""

    rejected = 0

    def __init__(self, flow: Flow, transport: Transport | None) -> None:
        self._time = flow.case.time
        assert self._time.step is not None
        self._step, self._count = self._time.step, 0
        self.scheme = PublishedScheme(flow, transport)
        self._watch = Watch(flow, transport, self.scheme.state)
        self.at_output = self._watch.at_output

    def reached(self, time: float) -> bool:
        return self.scheme.state.water.time >= time - 1e-7 * self._step

    def states_at(self, time: float) -> tuple[State, State, float]:
        """The states around a time in the last step, and the weight of the later one.

        A line between them errs by the square of the step, as the schemes do. A shortened step
        would not: their weights are those of equal steps.
        """
        behind = (self.scheme.state.water.time - time) / self._step
        return self.scheme.before, self.scheme.state, 1.0 if behind < 1e-7 else 1 - behind

    def advance(self) -> list[str]:
        """Take one step, and return any new warnings."""
        scheme, earlier = self.scheme, self.scheme.before
        scheme.advance(self._time.start + (self._count + 1) * self._step)
        self._count += 1
        states = earlier, scheme.before, scheme.state
        return self._watch.after_step(self._count, states, self.reached(self._time.end))

    def archived(self, archive: Archive) -> None:
        self.scheme.archived(archive)
        self._watch.archived(archive)
        self._count = archive.value("fixed_steps", self._count)
