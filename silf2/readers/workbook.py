"""The sheets of an xlsx workbook, as rows of the text that a clean CSV file would hold."""

import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

from silf2.errors import CaseError
from silf2.readers.delimited import Row, clean

MAX_UNPACKED_BYTES = 2**30


class Stored(str):
    """A number that the workbook stores as one, so that its decimal mark is not in doubt."""


def read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    """Return each worksheet's rows that are not empty, by the sheet's name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise CaseError(f"{name} unpacks to more than 1 GiB; save the one sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record a wrong extent
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                texts = ((number, [_text(cell) for cell in cells]) for number, cells in rows)
                sheets[sheet.title] = [row for row in texts if any(row[1])]
            return sheets
    except CaseError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise CaseError(
            f"{name} cannot be read as an xlsx workbook ({error}); save it again as xlsx or CSV."
        ) from None


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime):
        # A workbook keeps days as binary fractions, so 01:00 may come back as 00:59:59.997.
        rounded = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
        moment = rounded if abs(rounded - cell) < timedelta(seconds=0.02) else cell
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Stored(repr(cell).removesuffix(".0"))
    return clean(str(cell))
