"""Messages about bad input: which key, what is wrong, and what was probably meant."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

MAX_REPORTED = 10

type Location = Sequence[str | int]


class Problem(ValueError):
    """A fault found in validation. `location` leads from the model at hand to the key."""

    def __init__(self, message: str, *location: str | int) -> None:
        super().__init__(message)
        self.location = location


def shown(value: object) -> str:
    """The user's value, short enough for a message."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge integer"
    try:
        text = repr(value) if isinstance(value, str) else str(value)
    except ValueError:  # a list that holds an integer too long to print
        return "this"
    return text if len(text) <= 60 else text[:57] + "..."


def closest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for."""

    def fold(text: str) -> str:
        return "".join(letter for letter in text.lower() if letter not in "_- ")

    folded = {fold(choice): choice for choice in choices}
    matches = difflib.get_close_matches(fold(shown(word).strip("'")), folded, n=1, cutoff=0.65)
    return folded[matches[0]] if matches else None


def unknown(what: str, word: object, choices: Iterable[str], hint: str | None = None) -> str:
    """Say that `word` is not among `choices`, with the likeliest one and the full list."""
    choices = list(choices)
    match = hint or closest(word, choices)
    guess = f"; did you mean {match!r}?" if match else "."
    known = f"Choose from: {', '.join(choices)}" if choices else "The case has none"
    return f"unknown {what} {shown(word)}{guess} {known}"


def key_of(location: Location, data: Any = None) -> str:
    """Spell a location as `soil[0].alpha`, followed by the name of the entry if it has one."""
    key, name = "", ""
    for part in location:
        key += f"[{part}]" if isinstance(part, int) else f".{part}"
        try:
            data = data if part == 0 and isinstance(data, Mapping) else data[part]
        except (LookupError, TypeError):
            data = None
        data = getattr(data, "given", data)
        if isinstance(part, int) and isinstance(data, Mapping):
            label = data.get("name")
            name = f" ({location[0]} {shown(label)})" if isinstance(label, str) else name
    return key.removeprefix(".") + name


_PLAIN = {
    "tuple_type": "must be a list in square brackets",
    "dict_type": "must be a table of keys and values",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
}


def faults(error: ValidationError) -> Iterator[tuple[Location, str]]:
    """The location and the message of each fault."""
    for fault in error.errors(include_url=False):
        location = [part for part in fault["loc"] if part != "[key]"]
        cause = fault.get("ctx", {}).get("error")
        if cause is not None:
            location += getattr(cause, "location", ())
            message = str(cause)
        elif fault["type"] == "missing":
            message = "is required but missing"
        else:
            rule = _PLAIN.get(fault["type"], fault["msg"].replace("Input should", "must"))
            message = f"{rule}, not {shown(fault['input'])}"
        yield location, message


def explain(error: ValidationError, data: Any, prefix: Location = ()) -> str:
    """One line for each fault, each starting with its key."""
    lines = []
    for location, message in faults(error):
        key = key_of([*prefix, *location], None if prefix else data)
        lines.append(f"{key}: {message}" if key else message)
    if len(lines) > MAX_REPORTED:
        lines[MAX_REPORTED:] = [f"and {len(lines) - MAX_REPORTED} more"]
    return "\n".join(lines)
