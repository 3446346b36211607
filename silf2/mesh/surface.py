"""The ground surface of an irregular domain, from which root depths are measured."""

import numpy as np


def ground_surface(
    points: np.ndarray, upward: np.ndarray, axisymmetric: bool
) -> tuple[np.ndarray, float]:
    """The height of the ground above each point, and the domain's area seen from above.

    `upward` lists the exterior facets that face up. The floor of a buried pipe is one of them and
    is not ground, so the highest facet over a point counts.
    """
    corners = points[upward]
    centres = corners.mean(axis=1)
    height = _highest(np.concatenate([points, centres]), corners)
    open_to_sky = height[len(points) :] < centres[:, -1] + 1e-6 * np.ptp(points[:, -1])
    spans = corners[:, 1:, :-1] - corners[:, :1, :-1]
    areas = np.abs(np.linalg.det(spans)) / spans.shape[1]
    if axisymmetric:
        areas *= 2 * np.pi * centres[:, 0]
    return height[: len(points)], float(areas[open_to_sky].sum())


def _highest(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    height = points[:, -1].copy()
    order = np.argsort(points[:, 0])
    slack = 1e-9 * np.ptp(points[:, 0])
    starts = np.searchsorted(points[order, 0], corners[:, :, 0].min(axis=1) - slack)
    stops = np.searchsorted(points[order, 0], corners[:, :, 0].max(axis=1) + slack)
    spans = corners[:, 1:] - corners[:, :1]
    inverses = np.linalg.inv(spans[:, :, :-1])
    for origin, span, inverse, start, stop in zip(corners[:, 0], spans, inverses, starts, stops):
        near = order[start:stop]
        weights = (points[near, :-1] - origin[:-1]) @ inverse
        inside = (weights.min(axis=1) > -1e-6) & (weights.sum(axis=1) < 1 + 1e-6)
        under = near[inside]
        height[under] = np.maximum(height[under], origin[-1] + weights[inside] @ span[:, -1])
    return height
