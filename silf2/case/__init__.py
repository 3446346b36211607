"""The description of a simulation: frozen, validated, and the same in TOML and in Python."""

from silf2.case.boundaries import (
    Atmospheric,
    Boundary,
    Condition,
    FluxBoundary,
    FreeDrainage,
    HeadBoundary,
    Seepage,
)
from silf2.case.case import Case
from silf2.case.domain import Domain
from silf2.case.initial import Initial, for_soil
from silf2.case.overrides import parse_override
from silf2.case.roots import Roots
from silf2.case.settings import Output, Solver, Time, TwoStepScheme, Units
from silf2.case.solutes import Solute, SoluteProperties
from silf2.schema.where import Where

__all__ = [
    "Atmospheric",
    "Boundary",
    "Case",
    "Condition",
    "Domain",
    "FluxBoundary",
    "FreeDrainage",
    "HeadBoundary",
    "Initial",
    "Output",
    "Roots",
    "Seepage",
    "Solute",
    "SoluteProperties",
    "Solver",
    "Time",
    "TwoStepScheme",
    "Units",
    "Where",
    "for_soil",
    "parse_override",
]
