"""The adaptive scheme: attempts at a step, which the clock accepts or drops."""

from dataclasses import replace

from silf2.flow.model import Flow
from silf2.schemes.adaptive.flow import AdaptiveFlow, Attempt
from silf2.schemes.adaptive.transport import AdaptiveTransport
from silf2.schemes.archive import Archive
from silf2.schemes.state import State
from silf2.transport.model import Transport

_SUB_STEPS = (
    25  # of transport in a step of flow, so that a steady flow's run still reports progress
)


class AdaptiveScheme:
    """Every method is collective."""

    def __init__(self, flow: Flow, transport: Transport | None) -> None:
        self._flow = flow
        self.state = State.initial(flow, transport)
        self._water = AdaptiveFlow(flow, self.state.water)
        self._solutes = None if transport is None else AdaptiveTransport(transport, self.state)
        self.history = self._water.opening()
        self.solver = self._water.newton.jacobian.solver

    def forget(self) -> None:
        """The forcing jumps now, so the past says nothing about what follows."""
        self.history = replace(self.history, depth=0)

    def size_after_jump(self, end: float) -> float:
        return self._water.size_after_jump(self.state.water, self.history, end)

    def longest_step(self) -> float:
        wanted = 0.0 if self._solutes is None else self._solutes.wanted
        return _SUB_STEPS * wanted or float("inf")

    def attempt(self, end: float, polish: bool, cautious: bool) -> Attempt | None:
        return self._water.attempt(self.state.water, self.history, end, polish, cautious)

    def accept(self, attempt: Attempt) -> None:
        solutes = self.state.solutes
        if self._solutes is not None:
            solutes = self._solutes.advance(self.state, attempt.water, attempt.passage)
        self.state, self.history = State(attempt.water, solutes), attempt.history

    @property
    def ran_away(self) -> bool:
        """Whether the last failure was a head without bound, the mark of having no solution."""
        return bool(self._water.newton.runaway)

    def explain(self) -> str:
        """Where and why the last attempt failed, and what to try."""
        newton, time = self._water.newton, self.state.water.time
        place = self._flow.subdomain.place_of_max(newton.trouble)
        when = f"t = {time:.6g} {self._flow.case.units.time}"
        if newton.runaway > 0:
            return (
                f"the case has no solution after {when}: the soil is full, water is still forced "
                f"in, and the pressure at {place} rises without bound. Give the water a way out "
                "(a head, seepage or free-drainage boundary), use an atmospheric boundary so that "
                "it can run off, or give the soil a specific_storage."
            )
        if newton.runaway < 0:
            return (
                f"the case has no solution after {when}: water is drawn at {place} faster than the "
                "soil can deliver it, and the soil there is past oven-dry. Use an atmospheric "
                "boundary, whose evaporation falls as the soil dries, roots with a stress "
                "function, or a smaller outflow."
            )
        return (
            f"the flow equations did not converge at {when}, even in the shortest step; the worst "
            f"node is at {place}. Check the soil and the boundaries there, and try a finer mesh or "
            'solver.linear = "lu".'
        )

    def archived(self, archive: Archive) -> None:
        self.state = self.state.archived(archive, "now", self._flow)
        self.history = self.history.archived(archive, self._flow, self._water.switching)
        if self._solutes is not None:
            self._solutes.archived(archive)
