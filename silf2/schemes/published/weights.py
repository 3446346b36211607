"""The weights of a two-step scheme.

    [(delta + 1/2) u(n+1) - 2 delta u(n) + (delta - 1/2) u(n-1)] / dt
        = (delta + mu) F(n+1) + (1 - delta - 2 mu) F(n) + mu F(n-1)

Written for the mean rate r = (u(n+1) - u(n)) / dt, this is a recursion,

    r(n+1) = memory r(n) + new F(n+1) + current F(n) + previous F(n-1),

which holds for each term of F alone, and so gives each boundary's total its exact share.
"""

from typing import Any, NamedTuple


class Weights(NamedTuple):
    memory: float
    new: float
    current: float
    previous: float

    @classmethod
    def of(cls, delta: float, mu: float) -> "Weights":
        scale = 1 / (delta + 0.5)
        return cls(1 - scale, scale * (delta + mu), scale * (1 - delta - 2 * mu), scale * mu)


BDF1 = Weights(0.0, 1.0, 0.0, 0.0)
_MEMBERS = {"bdf2": (1.0, 0.0), "sbdf2": (1.0, 1.0), "cn2": (0.5, 0.0)}


def weights_of(scheme: Any, nu: float) -> Weights:
    """SILF2 has the weights of (0, nu), and differs in freezing the coefficients at level n."""
    if scheme == "bdf1":
        return BDF1
    if scheme == "silf2":
        return Weights.of(0.0, nu)
    return Weights.of(*(_MEMBERS[scheme] if isinstance(scheme, str) else (scheme.delta, scheme.mu)))
