"""The governing equations applied to plain functions of (x, y, z, t), by central differences.

What is left over is zero for an exact solution, and is the source of a manufactured one.
"""

import numpy as np

STEP = 2e-4


def derivative(function, axis):
    """Differentiate along x, y, z or t (axis 0 to 3)."""

    def result(*point):
        ahead, behind = list(point), list(point)
        ahead[axis] = point[axis] + STEP
        behind[axis] = point[axis] - STEP
        return (function(*ahead) - function(*behind)) / (2 * STEP)

    return result


def gradient(function, *point):
    return np.array(np.broadcast_arrays(*(derivative(function, i)(*point) for i in range(3))))


def divergence(vector, *point, axisymmetric=False):
    total = sum(derivative(vector, i)(*point)[i] for i in range(3))
    return total + vector(*point)[0] / point[0] if axisymmetric else total


def darcy_flux(head, conductivity, factors=(1, 1, 1)):
    """q = -K grad(head + z)."""

    def flux(*point):
        slope = gradient(lambda x, y, z, t: head(x, y, z, t) + z, *point)
        return -conductivity(head(*point)) * np.array([f * s for f, s in zip(factors, slope)])

    return flux


def water_source(head, water_content, flux, axisymmetric=False):
    """d theta / dt + div q."""

    def source(x, y, z, t):
        storage = derivative(lambda *point: water_content(head(*point)), 3)(x, y, z, t)
        return storage + divergence(flux, x, y, z, t, axisymmetric=axisymmetric)

    return source


def solute_source(concentration, theta, flux, dispersivities, diffusivity, axisymmetric=False):
    """d (theta c) / dt + div(q c - theta D grad c), with Bear's tensor.

    `diffusivity` gives the molecular part of theta D from the water content.
    """
    longitudinal, transverse = dispersivities

    def solute_flux(*point):
        q, slope = flux(*point), gradient(concentration, *point)
        speed = np.sqrt((q**2).sum(axis=0))
        along = (longitudinal - transverse) * q * (q * slope).sum(axis=0) / speed
        everywhere = (transverse * speed + diffusivity(theta(*point))) * slope
        return q * concentration(*point) - along - everywhere

    def source(x, y, z, t):
        storage = derivative(lambda *point: theta(*point) * concentration(*point), 3)(x, y, z, t)
        return storage + divergence(solute_flux, x, y, z, t, axisymmetric=axisymmetric)

    return source
