"""Each soil model as its authors print it: its keys, then S and kr of the suction in cm."""

import numpy as np
from scipy.special import erfc


def _pores(suction, alpha, n):
    """Van Genuchten's saturation, and Mualem's integral over its value at saturation."""
    m = 1 - 1 / n
    S = (1 + (alpha * suction) ** n) ** -m
    return S, 1 - (1 - S ** (1 / m)) ** m


def van_genuchten(suction, entry=0.0):
    S, integral = np.array(_pores(np.maximum(suction, entry), 0.02, 1.4))
    full, whole = _pores(entry, 0.02, 1.4)
    return S / full, np.sqrt(S / full) * (integral / whole) ** 2


def gardner(suction):
    return np.exp(-0.02 * suction), np.exp(-0.02 * suction)


def brooks_corey(suction):
    S = np.maximum(suction / 15, 1) ** -0.4
    return S, S ** (3 + 2 / 0.4)


def haverkamp(suction):
    return 1.611e6 / (1.611e6 + suction**3.96), 1.175e6 / (1.175e6 + suction**4.74)


def kosugi(suction):
    u = np.log(np.maximum(suction, 1e-300) / 80) / 1.5
    S = erfc(u / np.sqrt(2)) / 2
    return S, np.sqrt(S) * (erfc((u + 1.5) / np.sqrt(2)) / 2) ** 2


def durner(suction):
    (fine, first), (coarse, second) = _pores(suction, 0.01, 1.5), _pores(suction, 0.1, 2.5)
    S = 0.8 * fine + 0.2 * coarse
    return S, np.sqrt(S) * ((0.008 * first + 0.02 * second) / 0.028) ** 2


MODELS = {
    "van Genuchten": ({"alpha": 0.02, "n": 1.4}, van_genuchten),
    "air entry": ({"alpha": 0.02, "n": 1.4, "air_entry": -2}, lambda s: van_genuchten(s, 2.0)),
    "Gardner": ({"model": "gardner", "alpha": 0.02}, gardner),
    "Brooks-Corey": ({"model": "brooks-corey", "air_entry": -15, "n": 0.4}, brooks_corey),
    "Haverkamp": (
        {"model": "haverkamp", "alpha": 1.611e6, "beta": 3.96, "A": 1.175e6, "gamma": 4.74},
        haverkamp,
    ),
    "Kosugi": ({"model": "kosugi", "median_head": -80, "sigma": 1.5}, kosugi),
    "Durner": (
        {"model": "durner", "alpha": 0.01, "n": 1.5, "w2": 0.2, "alpha2": 0.1, "n2": 2.5},
        durner,
    ),
}
