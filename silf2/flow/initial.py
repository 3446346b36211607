"""The state at the start."""

from typing import Any

import numpy as np

from silf2.case import Case, for_soil
from silf2.errors import CaseError
from silf2.flow.medium import Medium
from silf2.mesh.subdomain import Subdomain
from silf2.runtime.parallel import together


def initial_head(case: Case, subdomain: Subdomain, medium: Medium) -> np.ndarray:
    """Collective: the local pressure head."""
    initial = case.initial
    with together(subdomain.comm):
        if initial.water_table is not None:
            head = (initial.water_table - subdomain.points[: subdomain.owned, 2]) * (
                case.domain.gravity
            )
        elif initial.head is not None:
            head = nodal_mean(initial.head, case, subdomain, medium, medium.point_volume)
        else:
            content = nodal_mean(
                initial.water_content, case, subdomain, medium, medium.point_volume
            )
            head = _head_holding(content, subdomain, medium)
    return subdomain.with_ghosts(head)


def nodal_mean(
    item: Any, case: Case, subdomain: Subdomain, medium: Medium, weights: np.ndarray
) -> np.ndarray:
    """A value that may differ by soil, at the owned nodes: the weighted mean of their points."""
    values = np.empty(len(medium.node))
    for soil, span in medium.by_soil(medium.soil):
        points = subdomain.points[medium.node[span]]
        values[span] = for_soil(item, soil.name).at(points, case.time.start)
    main = values[medium.main_point]  # adding to it keeps a value that the soils share exact
    excess = medium.to_nodes(weights * (values - main[medium.node]))
    return main[: subdomain.owned] + excess / medium.to_nodes(weights)


def _head_holding(content: np.ndarray, subdomain: Subdomain, medium: Medium) -> np.ndarray:
    water = content * medium.volume - medium.residual
    saturation = water / medium.pores
    wrong = np.flatnonzero((saturation <= 1e-14) | (saturation > 1 + 1e-9))
    if len(wrong):
        node = wrong[0]
        place = ", ".join(f"{'xyz'[a]} = {subdomain.points[node, a]:g}" for a in subdomain.axes)
        least = medium.residual[node] / medium.volume[node]
        most = least + medium.pores[node] / medium.volume[node]
        raise CaseError(
            f"initial.water_content is {content[node]:g} at {place}, where the soil holds more "
            f"than {least:g} (theta_r) and at most {most:g} (theta_s). Give a value in that range, "
            "one for each soil, or initial.head."
        )
    points, rows = medium.points_of(np.arange(subdomain.owned))
    alone = np.empty(len(points))
    for soil, span in medium.by_soil(medium.soil[points]):
        alone[span] = soil.head_at(np.minimum(saturation[rows[span]], 1))
    low, high = np.full(len(water), np.inf), np.full(len(water), -np.inf)
    np.minimum.at(low, rows, alone)
    np.maximum.at(high, rows, alone)

    # Between two soils the head lies between those that would give each the node's saturation.
    mixed = np.flatnonzero(low < high)
    points, rows = medium.points_of(mixed)
    for _ in range(80 if len(mixed) else 0):
        middle = np.sinh((np.arcsinh(low[mixed]) + np.arcsinh(high[mixed])) / 2)
        held = medium.water(points, middle[rows], medium.curves_at(points, middle[rows]).saturation)
        wet = np.bincount(rows, held) > water[mixed]
        high[mixed[wet]], low[mixed[~wet]] = middle[wet], middle[~wet]
    return high
