"""Richards' equation in Gardner's soil, where it is linear in u = exp(alpha head):

(theta_s - theta_r) du/dt = div(Ks (grad u / alpha + u e_z))
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import j0, jn_zeros


@dataclass(frozen=True)
class Mode:
    """One decaying mode on top of uniform gravity flow, in a unit box with closed sides."""

    dimension: int = 1
    axisymmetric: bool = False
    factors: tuple = (1.0, 1.0, 1.0)  # on Ks, along x, y and z
    amplitude: float = 0.25
    alpha = 1.5
    Ks = 0.1
    theta_r = 0.05
    theta_s = 0.45
    vertical_wavenumber = 2.5

    @property
    def soil(self):
        return {key: getattr(self, key) for key in ("alpha", "Ks", "theta_r", "theta_s")} | {
            "model": "gardner"
        }

    @cached_property
    def _wavenumbers_and_rate(self):
        kx = J1_ZERO if self.axisymmetric else np.pi * (self.dimension > 1)
        ky, kz = np.pi * (self.dimension > 2), self.vertical_wavenumber
        rate = np.dot(self.factors, [kx**2, ky**2, kz**2 + self.alpha**2 / 4])
        return kx, ky, kz, rate * self.Ks / (self.alpha * (self.theta_s - self.theta_r))

    def head(self, x, y, z, t):
        kx, ky, kz, rate = self._wavenumbers_and_rate
        across = j0(kx * x) if self.axisymmetric else np.cos(kx * x) * np.cos(ky * y)
        upward = np.exp(-self.alpha * z / 2) * np.sin(kz * z + 1.5)
        return np.log(0.5 + self.amplitude * across * upward * np.exp(-rate * t)) / self.alpha

    @property
    def head_in_a_case(self):
        """The head as a formula, which is quicker than a function, if it needs no Bessel's J."""
        if self.axisymmetric:
            return self.head
        kx, ky, kz, rate = self._wavenumbers_and_rate
        across = [f"cos({kx}*x)", f"cos({ky}*y)"][: self.dimension - 1]
        wave = "*".join([*across, f"exp(-{self.alpha}*z/2 - {rate}*t)*sin({kz}*z + 1.5)"])
        return {"formula": f"log(0.5 + {self.amplitude}*{wave}) / {self.alpha}"}

    def conductivity(self, head):
        return self.Ks * np.exp(self.alpha * head)

    def water_content(self, head):
        return self.theta_r + (self.theta_s - self.theta_r) * np.exp(self.alpha * head)


J1_ZERO = float(jn_zeros(1, 1)[0])


def steady_layers(z, layers, alpha, rain):
    """u under steady rain above a water table; `layers` are (thickness, Ks) from the base up."""
    u, base, start = np.empty_like(z), 0.0, 1.0
    for thickness, Ks in layers:
        inside = z >= base
        u[inside] = rain / Ks + (start - rain / Ks) * np.exp(-alpha * (z[inside] - base))
        start = rain / Ks + (start - rain / Ks) * np.exp(-alpha * thickness)
        base += thickness
    return u


class SrivastavaYeh:
    """Layers above a water table, steady under one rain and then given another from t = 0.

    The problem of Srivastava and Yeh (1991), as a series in the eigenfunctions of the layered
    column, which are orthogonal under the weight exp(alpha z). It is complete from `earliest` on.
    """

    def __init__(self, layers, alpha=1.0, porosity=0.34, before=0.1, after=0.9, earliest=0.05):
        self.layers, self.alpha, self.porosity = layers, alpha, porosity
        self.before, self.after = before, after
        scan = np.linspace(1e-3, np.sqrt(40 / earliest), 20_000) ** 2
        signs = np.sign(self._shoot(scan, np.empty(0))[1])
        self.rates = np.array(
            [
                brentq(lambda r: self._shoot(np.array([r]), np.empty(0))[1][0], *scan[i : i + 2])
                for i in np.flatnonzero(signs[:-1] != signs[1:])
            ]
        )
        nodes, weights = np.polynomial.legendre.leggauss(400)
        thickness = np.array([layer[0] for layer in layers])[:, None]
        z = (np.cumsum(thickness)[:, None] + thickness * (nodes - 1) / 2).ravel()
        weights = (thickness * weights / 2).ravel() * np.exp(alpha * z)
        modes = self._shoot(self.rates, z)[0]
        excess = steady_layers(z, layers, alpha, before) - steady_layers(z, layers, alpha, after)
        self.amplitudes = modes @ (weights * excess) / (modes**2 @ weights)

    def _shoot(self, rates, z):
        """Carry u = 0 and a unit flux up from the base; return u at z and the flux at the top."""
        half, base = self.alpha / 2, 0.0
        u, flux = np.zeros((len(rates), 1)), np.ones((len(rates), 1))
        values = np.zeros((len(rates), len(z)))
        for thickness, Ks in self.layers:
            k = np.sqrt(self.alpha * self.porosity * rates[:, None] / Ks - half**2 + 0j)
            sine = (self.alpha * flux / Ks - half * u) / k
            s = np.append(z[z >= base] - base, thickness)
            s = np.minimum(s, thickness)
            wave = (u * np.cos(k * s) + sine * np.sin(k * s)).real * np.exp(-half * s)
            turn = (k * (sine * np.cos(k * thickness) - u * np.sin(k * thickness))).real
            values[:, z >= base], u = wave[:, :-1], wave[:, -1:]
            flux = Ks * (turn * np.exp(-half * thickness) + half * u) / self.alpha
            base += thickness
        return values, flux[:, 0]

    def head(self, z, t):
        z = np.atleast_1d(np.asarray(z, float))
        u = steady_layers(z, self.layers, self.alpha, self.after if t > 0 else self.before)
        if t > 0:
            u += (self.amplitudes * np.exp(-self.rates * t)) @ self._shoot(self.rates, z)[0]
        return np.log(u) / self.alpha


def evaporation_limit(depth, alpha, Ks, surface_head):
    """Steady evaporation from a water table to a surface held at a head (Gardner 1958)."""
    return Ks * (1 - np.exp(alpha * (depth + surface_head))) / np.expm1(alpha * depth)
