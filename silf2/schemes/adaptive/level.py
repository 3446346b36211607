"""The level of pressure in a domain that is full, rigid and has no fixed head.

The equations leave it open. It is kept as it was, as the least compressibility would keep it.
"""

import numpy as np

from silf2.flow.model import Flow


def owe_surplus(flow: Flow, surplus: np.ndarray, anchors: int, allowed: np.ndarray) -> None:
    """Collective: take a small net surplus out of Newton's right-hand side.

    Such a domain has nowhere to repay it, and would raise its level without bound in trying.
    `anchors` counts this rank's nodes that hold a head or can store water.
    """
    count, total, most = flow.subdomain.sum(anchors, surplus.sum(), allowed.sum())
    if not count and abs(total) < 0.9 * most:
        surplus -= allowed * (total / most)


def restore_level(
    flow: Flow, head: np.ndarray, old: np.ndarray, entry: np.ndarray, anchors: int
) -> None:
    """Collective: lower `head` to its old mean, or as far as keeps the soil saturated."""
    subdomain, volume = flow.subdomain, flow.medium.volume
    owned = head[: subdomain.owned]
    count, rise, total = subdomain.sum(anchors, (owned - old[: len(owned)]) @ volume, volume.sum())
    margin = -subdomain.max((entry - owned).max(initial=-np.inf))[0]
    if not count:
        head -= max(min(rise / total, margin), 0)
