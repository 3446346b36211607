"""Advection and dispersion in uniform flow. `velocity` is q / theta; `dispersion` is D."""

import numpy as np
from scipy.special import erfc, erfcx


def fixed_inlet(depth, t, velocity, dispersion):
    """A unit concentration held at the inlet of a long clean column (Ogata and Banks 1961)."""
    width = 2 * np.sqrt(dispersion * t)
    front, image = (depth - velocity * t) / width, (depth + velocity * t) / width
    return (erfc(front) + np.exp(-(front**2)) * erfcx(image)) / 2


def cauchy_inlet(depth, t, velocity, dispersion):
    """Water of unit concentration entering a long clean column (Lindstrom et al. 1967)."""
    width = 2 * np.sqrt(dispersion * t)
    front, image = (depth - velocity * t) / width, (depth + velocity * t) / width
    peclet = velocity**2 * t / dispersion
    tail = np.sqrt(peclet / np.pi) - (1 + velocity * depth / dispersion + peclet) * erfcx(image) / 2
    return erfc(front) / 2 + np.exp(-(front**2)) * tail


def plume(offsets, t, velocity, dispersivities, width):
    """A Gaussian of unit height and deviation `width` at t = 0; `offsets` is (n, dimension)."""
    velocity = np.asarray(velocity, float)
    speed, identity = np.linalg.norm(velocity), np.eye(len(velocity))
    longitudinal, transverse = dispersivities
    tensor = transverse * speed * identity
    tensor += (longitudinal - transverse) * np.outer(velocity, velocity) / speed
    spread = width**2 * identity + 2 * t * tensor
    moved = offsets - velocity * t
    distance = np.einsum("ni,ij,nj->n", moved, np.linalg.inv(spread), moved)
    return np.exp(-distance / 2) / np.sqrt(np.linalg.det(spread / width**2))


def chain(depth, t, velocity, dispersion, retardations, rates):
    """Each member of a decay chain whose first enters with the water at unit concentration.

    Member i obeys R_i dc_i/dt = D c_i'' - v c_i' - k_i c_i + k_(i-1) c_(i-1), so `rates` holds
    the decay constant times R where both phases decay. The Laplace transform is a sum of
    exponentials in depth, which is inverted on Talbot's contour.
    """
    count = 28
    angle = np.arange(1, count) * np.pi / count
    cot, radius = 1 / np.tan(angle), 2 * count / (5 * t)
    s = radius * np.append(1, angle * (cot + 1j))
    weights = np.append(0.5, 1 + 1j * (angle + (angle * cot - 1) * cot)) * np.exp(s * t)
    sinks = [R * s + k for R, k in zip(retardations, rates)]
    roots = [(velocity - np.sqrt(velocity**2 + 4 * dispersion * a)) / 2 / dispersion for a in sinks]
    members, factors = [], []
    for i, sink in enumerate(sinks):
        factors = [rates[i - 1] * f / (sink - sinks[j]) for j, f in enumerate(factors)]
        carried = sum(f * (velocity - dispersion * r) for f, r in zip(factors, roots))
        factors.append(((i == 0) * velocity / s - carried) / (velocity - dispersion * roots[i]))
        transform = sum(f * np.exp(np.outer(depth, r)) for f, r in zip(factors, roots))
        members.append(radius / count * (transform @ weights).real)
    return members
