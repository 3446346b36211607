"""A case in motion: the clock, and views of its accepted steps."""

from silf2.simulation.simulation import Simulation, Step
from silf2.simulation.snapshot import Grid, Snapshot

__all__ = ["Grid", "Simulation", "Snapshot", "Step"]
