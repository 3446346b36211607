"""The types of boundary. Every flux is positive into the soil."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from silf2.schema import fields, forms, units
from silf2.schema.fields import Head, Name, choice, number
from silf2.schema.forms import FluxValue, HeadValue, SupplyValue
from silf2.schema.model import Model
from silf2.schema.problems import Problem
from silf2.schema.series import Series
from silf2.schema.values import Range, Value
from silf2.schema.where import Where

BySolute = Annotated[dict[str, Value], fields.table_of(forms.CONCENTRATION)]


@dataclass(frozen=True)
class Condition:
    """All that the solver knows of a boundary. A new type is a new combination of these."""

    head: Value | None = None
    water_table: Value | None = None
    flux: Value | None = None
    evaporation: Value | None = None
    max_head: float | None = None
    min_head: Value | None = None
    ponds: bool = False
    drains: bool = False
    active: Value | None = None  # the boundary does nothing while this is 0


def _is_switch(value: Value) -> bool:
    if isinstance(value, Series):
        return not value.interpolate and set(value.rows.values.tolist()) <= {0, 1}
    return not value.varies_in_space and value.span() in (None, (0, 0), (1, 1))


class Boundary(Model):
    """A side, or part of one. What no boundary names is closed."""

    section = ("boundary",)
    synonyms: ClassVar[dict[str, str]] = {
        **dict.fromkeys(["side", "location", "region"], "on"),
        **dict.fromkeys(["precipitation", "irrigation"], "rain"),
        **{"pressure_head": "head", "rate": "flux", "hcrita": "min_head"},
    }

    name: Name = ""
    """Labels its totals, and defaults to `on`. Boundaries of one name share their totals."""
    on: Name
    """top, bottom, left, right, front, back, or a physical name in the gmsh file."""
    where: Where | None = None
    type: str = "python"
    inflow_concentration: BySolute = Field(default_factory=dict)
    """Of the water that enters, by solute; 0 if not given."""
    concentration: BySolute = Field(default_factory=dict)
    """Held fixed, by solute."""
    active: Annotated[Value, forms.value(units.PURE, Range(0, 1), ("t",))] | None = None
    """1 while the boundary acts, and 0 while it does nothing."""

    def _check(self) -> None:
        if type(self).condition is Boundary.condition:
            raise Problem("use a type of boundary, such as HeadBoundary or FluxBoundary")
        self._settle(name=self.name or self.on)
        if self.active is not None and not _is_switch(self.active):
            raise Problem("must be 0 or 1 at all times, without interpolation", "active")
        for solute in self.concentration:
            if solute in self.inflow_concentration:
                message = "is in inflow_concentration too; keep one of the two"
                raise Problem(message, "concentration", solute)

    def condition(self) -> Condition:
        raise NotImplementedError


class HeadBoundary(Boundary):
    """A given pressure head, or the hydrostatic one under a water table."""

    type: Annotated[str, choice("type", "head")] = "head"
    head: HeadValue | None = None
    water_table: Annotated[Value, forms.value(units.LENGTH)] | None = None

    def _check(self) -> None:
        self._exactly_one("head", "water_table")
        super()._check()

    def condition(self) -> Condition:
        return Condition(head=self.head, water_table=self.water_table, active=self.active)


class FluxBoundary(Boundary):
    """A given flux into the soil."""

    type: Annotated[str, choice("type", "flux")] = "flux"
    flux: FluxValue

    def condition(self) -> Condition:
        return Condition(flux=self.flux, active=self.active)


class FreeDrainage(Boundary):
    """Water leaves under gravity alone."""

    type: Annotated[str, choice("type", "free-drainage")] = "free-drainage"

    def condition(self) -> Condition:
        return Condition(drains=True, active=self.active)


class Seepage(Boundary):
    """Closed until the soil reaches `head`, which then holds while water leaves."""

    type: Annotated[str, choice("type", "seepage")] = "seepage"
    head: Head = 0.0

    def condition(self) -> Condition:
        return Condition(max_head=self.head, active=self.active)


class Atmospheric(Boundary):
    """Rain and potential evaporation, as far as the soil can take and give them."""

    type: Annotated[str, choice("type", "atmospheric")] = "atmospheric"
    rain: SupplyValue = Field(default=0.0, validate_default=True)
    evaporation: SupplyValue = Field(default=0.0, validate_default=True)
    """Potential evaporation, as a positive rate."""
    max_ponding: Annotated[float, number(units.LENGTH, least=0)] = 0.0
    """The depth beyond which water runs off."""
    min_head: Annotated[Value, forms.value(units.HEAD, Range(most=0))] = Field(
        default="-150 m", validate_default=True
    )
    """The driest that evaporation can make the surface."""

    def _check(self) -> None:
        span = self.min_head.span()
        if span and span[1] >= self.max_ponding:
            raise Problem("must be negative", "min_head")
        if self.max_ponding and self.active is not None:
            message = "would leave a pond nowhere to go; remove it, or set max_ponding = 0"
            raise Problem(message, "active")
        super()._check()

    def condition(self) -> Condition:
        return Condition(
            flux=self.rain,
            evaporation=self.evaporation,
            max_head=self.max_ponding,
            min_head=self.min_head,
            ponds=True,
            active=self.active,
        )


# What `type` may be in a case file.
TYPES: dict[str, type[Boundary]] = {
    "head": HeadBoundary,
    "flux": FluxBoundary,
    "free-drainage": FreeDrainage,
    "seepage": Seepage,
    "atmospheric": Atmospheric,
}
