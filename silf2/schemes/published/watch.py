"""Warnings for a fixed step that is too long. Such a run can end with a plausible wrong answer."""

import numpy as np

from silf2.flow.model import Flow
from silf2.schemes.archive import Archive
from silf2.schemes.state import State
from silf2.transport.model import Transport

_EVERY = 5  # steps between looks; SILF2 rings with periods of 2 to 6 steps
_RINGING = 0.1  # of the flow
_OVERSHOOT = 0.02  # of the range of the data
_IMBALANCE = 0.02
_CURE = 'Repeat with a smaller time.step, or use time.scheme = "adaptive".'


class Watch:
    """Every method is collective. Each kind of warning is given once."""

    def __init__(self, flow: Flow, transport: Transport | None, start: State) -> None:
        self._flow = flow
        self._species = [] if transport is None else transport.species
        self._ranges = [flow.subdomain.max(*solute.extremes) for solute in start.solutes]
        self._sums = [0.0, 0.0]
        self._given: list[str] = []

    def after_step(self, number: int, states: tuple[State, State, State], last: bool) -> list[str]:
        """Look at the three latest states."""
        found = self._concentrations(states[1], states[2], look=last or number % _EVERY == 0)
        if number % _EVERY == 0:
            found |= self._ringing(states)
        return self._new(found, states[2].water.time) if found else []

    def of_balance(self, errors: dict[str, float], time: float) -> list[str]:
        """Early in a run the start's error weighs more, so more is allowed."""
        span = self._flow.case.time
        allowed = _IMBALANCE / max((time - span.start) / (span.end - span.start), 0.1)
        found = {
            f"balance of {name}": f"the balance of {name} is off by {error:.1%}. {_CURE}"
            for name, error in errors.items()
            if error > allowed
        }
        return self._new(found, time)

    def _new(self, found: dict[str, str], time: float) -> list[str]:
        kinds = [kind for kind in found if kind not in self._given]
        self._given += kinds
        return [f"by t = {time:g} {self._flow.case.units.time} {found[kind]}" for kind in kinds]

    def _ringing(self, states: tuple[State, State, State]) -> dict[str, str]:
        """The flow that the head's second difference in time would drive, against the real one.

        In a resolved run that ratio is of the order of the step squared. In one that rings it is
        near 1 wherever the soil is wet, whatever the balance says.
        """
        subdomain, network = self._flow.subdomain, self._flow.network
        old, now, new = (state.water for state in states)
        conductance = np.abs(network.conductance(now.curves.conductivity))
        conductance[network.second >= subdomain.owned] *= 0.5  # two ranks have such a link
        bend = new.head - 2 * now.head + old.head
        noise = conductance.sum() * 1e-9 * subdomain.extent
        sums = subdomain.sum(
            conductance @ np.abs(network.difference(bend)),
            conductance @ np.abs(network.drop(now.head)) + noise,
        )
        self._sums = (self._sums + sums).tolist()
        span = self._flow.case.time
        done = min((new.time - span.start) / (span.end - span.start), 1)
        ratio = self._sums[0] / max(self._sums[1], 1e-300)
        self.ratio = ratio
        if ratio * done**0.5 < _RINGING or "ringing" in self._given:
            return {}
        place = subdomain.place_of_max(
            np.abs(network.inflow(conductance * network.difference(bend)))
        )
        return {
            "ringing": f"the head is ringing from step to step, by {ratio:.0%} of the flow and most "
            f"at {place}. The result may be far off even if the balance closes. {_CURE}"
        }

    def _concentrations(self, now: State, new: State, look: bool) -> dict[str, str]:
        found, flow = {}, self._flow
        span = now.water.time, new.water.time
        for k, (species, solute) in enumerate(zip(self._species, new.solutes)):
            entered = new.water.totals[: len(flow.boundaries.names)] > 0
            entering = species.entering(*span)[entered[flow.boundaries.account]]
            given = np.concatenate([entering, species.held(*span)])
            self._ranges[k] = np.maximum(
                self._ranges[k], (-given.min(initial=np.inf), given.max(initial=-np.inf))
            )
            if not look:
                continue
            low, high, least, most = flow.subdomain.max(*self._ranges[k], *solute.extremes)
            low, least, details = -low, -least, species.solute
            fed = details.parent or details.source is not None or flow.case.source is not None
            if fed or species.decays:
                low = min(low, 0)
            if fed or flow.roots is not None:
                high = max(high, most)
            margin = _OVERSHOOT * max(high - low, 0.5 * abs(high))
            if least < low - margin or most > high + margin:
                found[f"range of {species.name}"] = (
                    f"the concentration of {species.name} has ranged from {least:.4g} to {most:.4g}, "
                    f"out of the range of its data, {low:.4g} to {high:.4g}. Refine the mesh and "
                    'time.step, or use time.scheme = "adaptive", which keeps it in range.'
                )
        return found

    def archived(self, archive: Archive) -> None:
        self._sums = archive.value("ringing", self._sums)
        self._given = list(archive.value("warned", self._given))
        self._ranges = [archive.greatest(f"range{k}", r) for k, r in enumerate(self._ranges)]
