"""The names and units that a run's quantities carry on the page."""

import numpy as np
from numpy.typing import NDArray

from silf2.output.result import Result
from silf2.report.markup import number, shortened

MAX_SOLUTES = 8

_CONCENTRATION = "concentration_"
_POWERS = {1: "", 2: "²", 3: "³"}


class Labels:
    """Concentrations are in a unit that only the user knows, written [c]."""

    def __init__(self, result: Result) -> None:
        self.length: str = result.units["length"]
        self.time: str = result.units["time"]
        self.axisymmetric: bool = result.axisymmetric
        origin = result.summary["origin_date"]
        since = f" since {origin.replace('T', ' ').removesuffix(' 00:00:00')}" if origin else ""
        self.time_axis = f"time ({self.time}{since})"
        power = 3 if self.axisymmetric else result.dimension
        self.water = self.length + _POWERS[power]
        self.solute = f"[c]·{self.water}"
        self.basis = {
            1: "per unit area of the column",
            2: "per unit thickness of the section",
            3: "for the full circle" if self.axisymmetric else "for the whole domain",
        }[power]

    def axis(self, index: int) -> str:
        name = "radius" if self.axisymmetric and index == 0 else "xyz"[index]
        return f"{name} ({self.length})"

    def field(self, name: str) -> str:
        if name.startswith(_CONCENTRATION):
            return f"concentration of {shortened(name.removeprefix(_CONCENTRATION), 24)} ([c])"
        unit = self.length if name == "pressure_head" else f"{self.length}³/{self.length}³"
        return f"{name.replace('_', ' ')} ({unit})"

    def moments(self, times: NDArray[np.float64]) -> list[str]:
        """Each time with its unit, to as many digits as tell them apart."""
        for digits in range(5, 17):
            texts = [number(float(time), digits) for time in times]
            if len(set(texts)) == len(texts):
                break
        return [f"{text} {self.time}" for text in texts]


def drawn_fields(names: list[str]) -> list[str]:
    """Head, water content and the first few concentrations. Saturation would repeat the second."""
    solutes = [name for name in names if name.startswith(_CONCENTRATION)]
    return ["pressure_head", "water_content", *solutes[:MAX_SOLUTES]]
