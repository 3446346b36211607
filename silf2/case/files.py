"""Cases as TOML text, both ways."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from silf2.errors import CaseError
from silf2.schema.model import Model
from silf2.schema.values import Value

MAX_CASE_BYTES = 16 * 2**20
_LINE = 100


def read_keys(path: Path) -> dict[str, Any]:
    from silf2.readers.text import read_text

    text = read_text(path, limit=MAX_CASE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise CaseError(f"{path}: brackets are nested too deeply") from None
    except ValueError as error:
        raise CaseError(f"{path}: not valid TOML: {error}{_advice(text, str(error))}") from None


def _advice(text: str, error: str) -> str:
    """The line at fault, and the cure if the slip is a common one."""
    place = re.search(r"line (\d+)", error)
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:200]
    code = line.partition("#")[0].strip()
    slips = {
        r"[“”‘’]": 'use straight quotes: "',
        r"[−–—]": "use a plain minus sign: -",
        r"[\u00a0\u2000-\u200b\u202f\ufeff]": "retype the line, which has an unusual space in it",
        r'"[^"]*\\': "write a path with forward slashes, or in 'single quotes'",
        r"^\[(soil|boundary|solute)\]": "give each such table double brackets, as in [[soil]]",
        r"=\s*-?\d+,\d+$": "write decimals with a point",
        r"[=\[,]\s*-?\.\d|\d\.(\s|,|\]|$)": "put a digit on each side of the point, as in 0.5",
        r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
        r"=\s*(-?[\d.]+\s*)?[A-Za-z/][^=\"]*$": 'put text in quotes, as in "loam" or "5 cm/d"',
    }
    cure = next((cure for slip, cure in slips.items() if re.search(slip, code)), None)
    if "overwrite" in error or "twice" in error:
        cure = cure if code.startswith("[") and cure else "give each key once in its table"
    return f"\n    {line if line.isprintable() else repr(line)}" + (
        f"\nTry this: {cure}" if cure else ""
    )


def plain(item: Any, as_value: Any = lambda value: value.spec) -> Any:
    """A validated part as dicts, lists and scalars, leaving out what is not set."""
    if isinstance(item, Value):
        return plain(as_value(item))
    if isinstance(item, Model):
        item = {key: entry for key, entry in item.entries().items() if entry not in (None, {}, ())}
    if isinstance(item, dict):
        return {key: plain(entry, as_value) for key, entry in item.items()}
    if isinstance(item, list | tuple):
        return [plain(entry, as_value) for entry in item]
    if callable(item):
        return {"python": getattr(item, "__qualname__", type(item).__name__)}
    return item


def _inline(item: Any) -> str:
    import tomli_w

    if isinstance(item, dict):
        return "{ " + ", ".join(_assignment(*pair) for pair in item.items()) + " }"
    if isinstance(item, list):
        entries = [_inline(entry) for entry in item]
        if sum(map(len, entries)) + 2 * len(entries) < _LINE:
            return f"[{', '.join(entries)}]"
        count = max(1, _LINE // (max(map(len, entries)) + 2))
        rows = (", ".join(entries[i : i + count]) for i in range(0, len(entries), count))
        return "[\n    " + ",\n    ".join(rows) + ",\n]"
    if isinstance(item, float):
        return repr(float(item)).removesuffix(".0") if item else "0"
    if isinstance(item, os.PathLike | str):
        item = str(item)
    elif not isinstance(item, int) and not hasattr(item, "isoformat"):
        item = repr(item)  # a field of a user's own class
    return tomli_w.dumps({"x": item}).removeprefix("x = ").removesuffix("\n")


def _assignment(key: str, item: Any) -> str:
    bare = re.fullmatch(r"[A-Za-z0-9_-]+", key)
    return f"{key if bare else _inline(key)} = {_inline(item)}"


def toml_text(keys: dict[str, Any]) -> str:
    """Lay a case out as people write it: a header for each part, and values inline."""
    blocks = [_assignment("source", keys["source"])] if "source" in keys else []
    for section, content in keys.items():
        if section != "source":
            header = f"[[{section}]]" if isinstance(content, list) else f"[{section}]"
            for table in content if isinstance(content, list) else [content]:
                blocks.append("\n".join([header, *(_assignment(*pair) for pair in table.items())]))
    return "\n\n".join(blocks) + "\n"
