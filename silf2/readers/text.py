"""Turn a file into text, whatever its encoding and line endings."""

import codecs
import os
import stat
from pathlib import Path

from silf2.errors import CaseError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_text(
    path: str | os.PathLike[str], *, encoding: str | None = None, limit: int = MAX_FILE_BYTES
) -> str:
    """Return the text of a file, with ``\\n`` ending each line.

    A byte-order mark settles the encoding, then ``encoding`` does. Without either the file is
    UTF-16 or UTF-32 if its zero bytes say so, else UTF-8, else Windows-1252.
    """
    return decode(read_bytes(path, limit=limit), str(path), encoding)


def read_bytes(path: str | os.PathLike[str], *, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of an ordinary file of at most ``limit`` bytes."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise CaseError(f"{path} is a folder; give the path of a file.")
        data = b""
        if status.st_size <= limit:
            with open(path, "rb") as file:
                data = file.read(limit + 1)  # a pipe or a device has no size to go by
    except FileNotFoundError:
        raise CaseError(f"{path} does not exist.{_similar_file(Path(path))}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CaseError(f"{path} cannot be read: {reason}.") from None
    if max(status.st_size, len(data)) > limit:
        raise CaseError(f"{path} is larger than the limit of {limit / 2**20:.3g} MiB.")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return ``data`` as text, as `read_text` does; ``name`` is for messages."""
    for mark, marked in _MARKS:
        if data.startswith(mark):
            data, encoding = data[len(mark) :], marked
            break
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise CaseError(
            f'{name}: the encoding "{encoding}" is unknown; write one such as "utf-8" or "cp1250".'
        ) from None
    except UnicodeError as error:
        if encoding:
            start = getattr(error, "start", 0)
            raise CaseError(
                f"{name} is not valid {encoding} at byte {start}; save it again as UTF-8."
            ) from None
        # Digits and punctuation are the same in every single-byte code page, so a wrong choice
        # here can misspell a name but never change a number.
        text = data.decode("utf-8", errors="replace")
        damaged = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * damaged:
            text = data.decode("cp1252", errors="replace")  # not UTF-8 with a stray byte
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise CaseError(f"{name} is not a text file; save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 without a mark by where the zero bytes of ASCII fall."""
    head = data[:4096]
    zero = tuple(2 * head[i::4].count(0) > len(head[i::4]) for i in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(zero)  # type: ignore[arg-type]


def _similar_file(path: Path) -> str:
    """Point to a file whose name differs only in case, as happens to work begun on Windows."""
    try:
        names = [p.name for p in path.parent.iterdir() if p.name.lower() == path.name.lower()]
    except OSError:
        return ""
    return f' Did you mean "{names[0]}"?' if names and names[0] != path.name else ""
