"""Columns of any soil, reduced to quadratures. Curves are functions of the pressure head."""

import numpy as np
from scipy.integrate import cumulative_trapezoid, quad, solve_ivp
from scipy.optimize import brentq


def van_genuchten(theta_r, theta_s, alpha, n, Ks):
    """The water content and Mualem's conductivity, as textbooks print them."""
    m = 1 - 1 / n

    def saturation(head):
        return (1 + (alpha * np.maximum(-head, 0)) ** n) ** -m

    def conductivity(head):
        S = saturation(head)
        return Ks * np.sqrt(S) * (1 - (1 - S ** (1 / m)) ** m) ** 2

    return lambda head: theta_r + (theta_s - theta_r) * saturation(head), conductivity


def steady_head(z, conductivity, rain):
    """The head at rising heights z above a water table, under steady rain."""
    solution = solve_ivp(
        lambda _, head: rain / conductivity(head) - 1,
        (0, z[-1]),
        [0.0],
        t_eval=z,
        rtol=1e-9,
        atol=1e-10,
        method="LSODA",
    )
    return solution.y[0]


def steady_evaporation(depth, conductivity, surface_head):
    """The rate that lifts water from a table to a surface held at a head."""

    def height(log_rate):
        def rise(log_suction):
            K = conductivity(-np.exp(log_suction))
            return np.exp(log_suction) * K / (K + np.exp(log_rate))

        return quad(rise, -25, np.log(-surface_head), limit=400)[0]

    return np.exp(brentq(lambda log_rate: height(log_rate) - depth, -30, 10, xtol=1e-12))


def sorptivity(water_content, conductivity, initial_head):
    """Horizontal uptake over the root of time from zero head (Philip and Knight 1974)."""
    head = np.append(-np.geomspace(-initial_head, 1e-6, 20_000), 0)
    gain = water_content(head) - water_content(head[0])
    share = gain / gain[-1]  # of the inlet's flux that passes each water content
    for _ in range(60):
        slope = conductivity(head) / np.maximum(share, 1e-300) * (gain > 0)
        depth = -cumulative_trapezoid(slope[::-1], head[::-1], initial=0)[::-1]
        stored = cumulative_trapezoid(depth, gain, initial=0)
        share = stored / stored[-1]
    return np.sqrt(2 * stored[-1])


def consolidation(depth, t, length, diffusivity):
    """The share of a step in head felt in a saturated column closed at its far end (Terzaghi)."""
    k = (np.arange(400)[:, None] + 0.5) * np.pi / length
    terms = 2 / (k * length) * np.sin(k * depth) * np.exp(-diffusivity * k**2 * t)
    return 1 - terms.sum(axis=0)
