"""Numbers as people write them: decimal commas, thousands separators, typographic signs."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "d": "e", "D": "e", "E": "e"})
_TAIL = r"(?:e[+-]?[0-9]{1,4})?"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_TAIL}")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}


@lru_cache(maxsize=8192)  # measured values repeat, and 0 most of all
def parse_number(text: str, decimal: str) -> float | None:
    """Return the finite number that ``text`` is with this decimal mark, or None."""
    text = text.translate(_SIGNS)
    if len(text) > 400 or not _PATTERNS[decimal].fullmatch(text):
        return None
    for separator in (_OTHER[decimal], " ", "'"):
        text = text.replace(separator, "")
    value = float(text.replace(decimal, "."))
    return value if math.isfinite(value) else None


def readings(text: str) -> tuple[float | None, float | None]:
    """Return what ``text`` is with a decimal point, and with a decimal comma."""
    return parse_number(text, "."), parse_number(text, ",")


def is_number(text: str) -> bool:
    """Say whether ``text`` is a number with either decimal mark."""
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def proven_marks(texts: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the marks that some text can only mean as decimal, and as thousands separator.

    ``0,5`` proves a decimal comma and ``1,234.5`` proves both marks; ``1,234`` proves nothing.
    """
    decimals, groups = set(), set()
    for text in texts:
        point, comma = readings(text)
        if (point is None) != (comma is None):
            mark = "." if comma is None else ","
            decimals.add(mark)
            if _OTHER[mark] in text:
                groups.add(_OTHER[mark])
    return decimals, groups
