"""A small valid case that tests of the case layer vary."""

from typing import Any

import pytest

from silf2.case import Case
from silf2.errors import CaseError

LOAM = {"theta_r": 0.078, "theta_s": 0.43, "alpha": 0.036, "n": 1.56, "Ks": 25}


def slab(changes: dict[str, Any] | None = None) -> Case:
    """A 100 x 50 cm slab over ten days, with some dotted keys changed."""
    case = Case(
        units={"length": "cm", "time": "d"},
        domain={"size": [100, 50], "cells": [10, 5]},
        soil=[{"name": "loam", **LOAM}],
        initial={"head": -100},
        boundary=[{"on": "top", "type": "flux", "flux": 1}],
        time={"end": 10},
    )
    return case.updated(changes or {})


def refusal(changes: dict[str, Any]) -> str:
    """The message with which those changes are refused."""
    with pytest.raises(CaseError) as caught:
        slab(changes)
    return str(caught.value)
