"""Split text into rows of cells, finding the separator if it is not given."""

import csv
import re
from collections.abc import Iterator

from silf2.errors import CaseError
from silf2.readers.dates import is_clock, spell
from silf2.readers.numbers import is_number

Row = tuple[int, list[str]]  # the line number that an editor shows, and the cells

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TWO_VALUES = re.compile(r'[0-9]"?[,;| ]+"?[-+]?[0-9]')
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)')  # a unit stays with its name
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type
_LONGEST_CELL_LINES = 20


def split_rows(text: str, name: str, separator: str | None) -> tuple[list[Row], str]:
    """Return the rows that are not empty, and the separator (a space for any white space)."""
    lines = text.split("\n")
    if separator is not None:
        separator = _NAMED.get(separator.lower(), separator)
        if len(separator) != 1 or separator.isalnum() or separator in '"\n\r':
            raise CaseError(f'{name}: separator must be one character such as ";", or "tab".')
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\s]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _find_separator(lines)
    return [row for row in _rows(lines, separator) if any(row[1])], separator


def clean(cell: str) -> str:
    """Return a cell with plain single spaces, and without what keeps it text in a spreadsheet."""
    if not cell.isascii():
        cell = re.sub("[\u200b-\u200f\u2060\ufeff]", "", cell).translate(_FULL_WIDTH)
    cell = " ".join(cell.split())
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def _find_separator(lines: list[str]) -> str:
    """Choose the separator that leaves most cells as values and fewest as two run together."""
    filled = [line[:4000] for line in lines if re.search("[0-9]", line)]
    if not filled:  # a header alone
        return max(",;\t", key="".join(lines[:100]).count)
    sample = filled[:: max(1, len(filled) // 40)]
    scores = {}
    for separator in "\t;|, ":
        values = joined = 0
        for _, cells in _rows(sample, separator):
            if len(cells) > 1:
                others = [cell for cell in cells if not is_number(cell) and not spell(cell)]
                values += len(cells) - len(others)
                joined += sum(bool(_TWO_VALUES.search(cell)) for cell in others)
        scores[separator] = values - joined
    spaces = scores.pop(" ")
    best = max(scores, key=scores.__getitem__)
    # Spaces also occur inside dates and remarks, so they separate only if nothing else does.
    return " " if scores[best] <= len(sample) / 2 and spaces > max(scores[best], 0) else best


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        line, used = lines[index], 1
        if separator == " ":
            cells = _words(line)
        elif '"' not in line:
            cells = line.split(separator)
        else:
            cells, used = _quoted(lines[index : index + _LONGEST_CELL_LINES], separator)
        yield index + 1, [clean(cell) for cell in cells]
        index += used


def _words(line: str) -> list[str]:
    words: list[str] = []
    for quoted, bare in _WORD.findall(re.sub(r"^\s*#\s+", "#", line)):
        if words and (bare.lower() in ("am", "pm") or is_clock(bare)) and spell(words[-1]):
            words[-1] += " " + bare
        else:
            words.append(quoted or bare)
    return words


def _quoted(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Split the first line, which may go on in a quoted cell; a stray quote swallows no row."""
    try:
        if lines[0].count('"') % 2:
            ended = (line + "\n" for line in lines)
            reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
            cells = next(reader)
            like_rows = (
                line[:1].isdigit() and line.count(separator) >= max(1, lines[0].count(separator))
                for line in lines[1 : reader.line_num]
            )
            if not any(like_rows):
                return cells, reader.line_num
        else:
            return next(csv.reader(lines[:1], delimiter=separator, skipinitialspace=True)), 1
    except csv.Error:
        pass
    return lines[0].split(separator), 1
