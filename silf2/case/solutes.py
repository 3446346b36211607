"""Dissolved substances. Concentrations are in a unit of the user's choice."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from silf2.case.initial import for_soil
from silf2.schema import forms, units
from silf2.schema.fields import BySoil, Name, Rule, by_soil, choice, either, number
from silf2.schema.model import Model
from silf2.schema.values import Value
from silf2.soils import Soil

Dispersivity = Annotated[float | BySoil, by_soil(number(units.LENGTH, least=0))]
FirstOrder = Annotated[float | BySoil, by_soil(number(units.RATE, least=0))]
Amount = Annotated[float, number(least=0)]
_TORTUOSITY = either(
    lambda data: isinstance(data, bool),
    Rule(bool, {"type": "boolean"}),
    choice("tortuosity (other than true or false)", "moldrup"),
)


@dataclass(frozen=True)
class SoluteProperties:
    """A solute's properties in one soil. `sorption` is kd times the bulk density."""

    longitudinal: float
    transverse: float
    diffusion: float
    sorption: float
    decay: float
    sorbed_decay: float
    loss: float
    sorbed_loss: float


class Solute(Model):
    """A solute that moves with the water, disperses, sorbs and decays."""

    section = ("solute",)
    synonyms: ClassVar[dict[str, str]] = {
        **dict.fromkeys(["dispersivity", "alpha_l"], "longitudinal_dispersivity"),
        **{"alpha_t": "transverse_dispersivity", "sorption": "kd", "yield": "parent_yield"},
        **{"half_life": "decay", "concentration": "initial"},
    }

    name: Name
    initial: Annotated[
        Value | BySoil, forms.value_by_soil(units.CONCENTRATION, forms.NOT_NEGATIVE)
    ] = Field(default=0.0, validate_default=True)
    longitudinal_dispersivity: Dispersivity = 0.0
    transverse_dispersivity: Dispersivity | None = None
    """Defaults to a tenth of the longitudinal one."""
    diffusion: Annotated[float | BySoil, by_soil(number(units.DIFFUSIVITY, least=0))] = 0.0
    """In free water."""
    tortuosity: Annotated[bool | str, _TORTUOSITY] = True
    """Millington and Quirk's if true, none if false, or "moldrup" for that law."""
    kd: Annotated[float | BySoil, by_soil(number(units.PER_DENSITY, least=0))] = 0.0
    """Linear sorption; kd times bulk_density has no unit."""
    decay: FirstOrder = 0.0
    """A first-order rate, in both phases unless sorbed_decay is given."""
    sorbed_decay: FirstOrder | None = None
    loss: FirstOrder = 0.0
    """A first-order rate like decay, whose product is not passed to a daughter."""
    sorbed_loss: FirstOrder | None = None
    parent: Name | None = None
    """The solute whose decay this one gains."""
    parent_yield: Amount = 1.0
    root_uptake: Amount = 0.0
    """The share of the concentration that roots take with the water."""
    max_root_concentration: Amount | None = None
    source: Annotated[Value | BySoil, forms.value_by_soil(units.RATE)] | None = None
    """Mass added for each volume of soil and unit of time."""
    source_concentration: Annotated[Value, forms.CONCENTRATION] = Field(
        default=0.0, validate_default=True
    )
    """Of the water that the case's source adds."""

    def in_soil(self, soil: Soil) -> SoluteProperties:
        def get(item: float | BySoil | None, default: float = 0.0) -> float:
            return default if item is None else for_soil(item, soil.name)

        longitudinal, decay, loss = (
            get(item) for item in (self.longitudinal_dispersivity, self.decay, self.loss)
        )
        return SoluteProperties(
            longitudinal=longitudinal,
            transverse=get(self.transverse_dispersivity, longitudinal / 10),
            diffusion=get(self.diffusion),
            sorption=get(self.kd) * (soil.bulk_density or 0.0),
            decay=decay,
            sorbed_decay=get(self.sorbed_decay, decay),
            loss=loss,
            sorbed_loss=get(self.sorbed_loss, loss),
        )
