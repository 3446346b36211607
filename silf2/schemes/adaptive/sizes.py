"""Step sizes that rounding error does not steer."""

import math


def rounded(factor: float) -> float:
    """The power of 2^(1/8) at or below a factor.

    Error estimates differ in their last digits between numbers of ranks, linear solvers and
    units. On a coarse scale of factors those runs still take the same steps.
    """
    return 2 ** (math.floor(8 * math.log2(factor) + 1e-6) / 8)
