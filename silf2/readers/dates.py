"""Dates and times of day in the spellings that loggers, spreadsheets and people use."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "at"}
_CLOCK = re.compile(
    r"(?<![0-9:+])(?P<hour>[0-9]{1,2})"
    r"(?:[:h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?|(?= ?[ap]\.?m\b))"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r" ?(?P<utc>z\b|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?\b)?"
)
_COMPACT = re.compile(
    r"((?:1[89]|2[01])[0-9]{2})([01][0-9])([0-3][0-9])(?:[t _]?([0-9]{2})([0-9]{2})?([0-9]{2})?z?)?"
)


@dataclass(frozen=True, slots=True)
class Spelling:
    """A date taken apart, before the order of its day, month and year is known."""

    fields: tuple[int, int, int]
    orders: tuple[str, ...]  # those that its form allows, among "dmy", "mdy" and "ymd"
    seconds: float = 0.0  # since midnight
    offset: float | None = None  # seconds ahead of UTC, if it says so

    def moment(self, order: str) -> datetime | None:
        """Return the local date and time in this order (or its only one); None if impossible."""
        if order not in self.orders:
            order = self.orders[0]
        year, month, day = (self.fields[order.index(letter)] for letter in "ymd")
        if year < 100:
            year += 1900 if year >= 69 else 2000
        try:
            return datetime(year, month, day) + timedelta(seconds=self.seconds)
        except (ValueError, OverflowError):
            return None

    @classmethod
    def of(cls, moment: datetime) -> "Spelling":
        """Return the spelling of a date that is already known."""
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
        offset = moment.utcoffset()
        ahead = None if offset is None else offset.total_seconds()
        return cls((moment.year, moment.month, moment.day), ("ymd",), seconds, ahead)


def spell(text: str) -> Spelling | None:
    """Take a date, with or without a time of day, apart; return None if it is not one."""
    if len(text) > 80:
        return None
    text = text.lower()
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212年月日]", "-", text)
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        since = _since_midnight(hour, minute, second)
        return None if since is None else Spelling((year, month, day), ("ymd",), since)
    seconds: float | None = 0.0
    offset = None
    if clock := _CLOCK.search(text):
        seconds, offset = _read_clock(clock)
        text = re.sub(r"(?<=[0-9])t$", "", text[: clock.start()]) + " " + text[clock.end() :]
    date = _read_date(text)
    return None if date is None or seconds is None else Spelling(*date, seconds, offset)


def is_clock(text: str) -> bool:
    """Say whether ``text`` is a time of day alone."""
    return _CLOCK.fullmatch(text.lower()) is not None


def _since_midnight(hour: int, minute: int, second: float) -> float | None:
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 60 and seconds <= 86400 else None


def _read_clock(clock: re.Match[str]) -> tuple[float | None, float | None]:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            return None, None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset = 0.0 if clock["utc"] else None
    if clock["sign"]:
        offset = 3600.0 * int(clock["hours"]) + 60 * int(clock["minutes"] or 0)
        offset *= -1 if clock["sign"] == "-" else 1
    second = float((clock["second"] or "0").replace(",", "."))
    return _since_midnight(hour, int(clock["minute"] or 0), second), offset


@lru_cache(maxsize=64)  # the rows of one day share their date
def _read_date(text: str) -> tuple[tuple[int, int, int], tuple[str, ...]] | None:
    if not re.fullmatch(r"[a-z0-9 ,./'_-]+", text):
        return None
    if (compact := _COMPACT.fullmatch(text.strip())) and not compact[4]:
        return (int(compact[1]), int(compact[2]), int(compact[3])), ("ymd",)
    numbers: list[str] = []
    months: list[int] = []
    for token in re.findall("[0-9]+|[a-z]+", text):
        if token.isdigit():
            numbers.append(token)
        elif month := _month(token):
            months.append(month)
        elif token not in _FILLERS and not any(day.startswith(token) for day in _WEEKDAYS):
            return None
    shape = "".join({1: "n", 2: "n", 4: "Y"}.get(len(number), "?") for number in numbers)
    values = [int(number) for number in numbers]
    if len(months) == 1:
        if shape == "Y":
            return (values[0], months[0], 1), ("ymd",)
        orders = {"Yn": ("ymd",), "nY": ("dmy",), "nn": ("dmy", "ymd")}.get(shape)
        return ((values[0], months[0], values[1]), orders) if orders else None
    if months:
        return None
    if shape in ("Yn", "nY") and re.fullmatch("[0-9]+[-/][0-9]+", text):
        return (values[shape.index("Y")], values[shape.index("n")], 1), ("ymd",)
    orders = {"Ynn": ("ymd",), "nnY": ("dmy", "mdy"), "nnn": ("dmy", "mdy", "ymd")}.get(shape)
    return ((values[0], values[1], values[2]), orders) if orders else None


@lru_cache(maxsize=256)
def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None
