"""Reading tables as spreadsheets save them, and writing tables that are safe to open in one."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from lotsim.errors import RefusedInputError

_DELIMITERS = ",;\t|"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FORMULA = re.compile(r"[\s']*[-=+@]")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES.split(), 1)}
_SAVE_AS = "Save the table as 'CSV UTF-8'"


@dataclass(frozen=True)
class Row:
    """One row's cells by column name. An empty or absent cell reads as '' or None."""

    line: int
    cells: Mapping[str, str]
    delimiter: str = ","

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def required(self, column: str) -> str:
        if not self.text(column):
            raise _refusal(f"Line {self.line}: {column} is empty. Fill it in or delete the row.")
        return self.text(column)

    def number(self, column: str) -> float | None:
        """A number with a decimal point or a decimal comma."""
        value = self.text(column).replace("\N{MINUS SIGN}", "-")
        if not value:
            return None
        # Semicolons are the mark of a locale in which a point may separate thousands.
        separators = "[,.]" if self.delimiter == ";" else ","
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{separators}\d{{3}}", value):
            digits = re.sub("[,.]", "", value)
            raise self.fault(column, f"is ambiguous. Write {digits}, or {value}0 for a fraction")
        plain = re.fullmatch(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", value)
        if not plain or not math.isfinite(number := float(value.replace(",", "."))):
            raise self.fault(column, "is not a number. Write it like 1234.5")
        return number

    def integer(self, column: str) -> int | None:
        number = self.number(column)
        if number is not None and not number.is_integer():
            raise self.fault(column, "is not a whole number. Write it like 2")
        return None if number is None else int(number)

    def day(self, column: str, *, day_first: bool | None = None) -> date | None:
        """A date with a four-digit year; a time is dropped. Unless `day_first` settles it, one
        that can be read in two ways is refused."""
        if not self.text(column):
            return None
        value = re.sub(r"[T ]\d{1,2}:\d\d.*", "", self.text(column)).rstrip(" ,")
        orders = []
        if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", value):
            orders = [[part for part in match.groups() if part]]
        elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", value):
            first, second, year = match.groups()
            by_day_first = {False: [year, first, second], True: [year, second, first]}
            orders = [order for key, order in by_day_first.items() if day_first in (None, key)]
        elif match := re.fullmatch(r"(\d\d?)[-. ]+([a-z]{3})[-., ]+(\d{4})", value.lower()):
            orders = [[match[3], str(_MONTHS.get(match[2], 0)), match[1]]]
        readings = set()
        for order in orders:
            with suppress(ValueError):
                readings.add(date(*map(int, order)))
        if len(readings) != 1:
            fix = "Write it as year-month-day, like 2024-01-31"
            if readings:
                raise self.fault(
                    column, f"could be day first or month first. {fix}, or set day_first"
                )
            first_is = {None: "", True: " with the day first", False: " with the month first"}
            raise self.fault(column, f"is not a full date{first_is[day_first]}. {fix}")
        return readings.pop()

    def fault(self, column: str, complaint: str) -> RefusedInputError:
        """The error for a bad cell; `complaint` carries on from its value and gives the fix."""
        return _refusal(f"Line {self.line}: {column} {self.text(column)[:200]!r} {complaint}.")


def read_table(
    data: bytes,
    required: Collection[str | tuple[str, ...]],
    *,
    aliases: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> list[Row]:
    """The rows below the first line that names every required column, or one of a tuple.

    Columns are named in lower case with underscores, so that ' Scan ID' is `scan_id`; `aliases`
    maps further such names to the caller's own. `encoding` is for files that are not Unicode.
    """
    text, delimiters = _prepare(data, encoding)
    needs = [(need,) if isinstance(need, str) else need for need in required]
    headers = [
        (found[0], -len(found[1]), delimiter, found[1])
        for delimiter in delimiters
        if (found := _find_header(text, delimiter, needs, aliases or {}))
    ]
    if not headers:
        listed = ", ".join(f"({' or '.join(need)})" if need[1:] else need[0] for need in needs)
        raise RefusedInputError(
            "missing_column",
            f"No line of the table names the columns it needs: {listed}. "
            f"It begins {text.strip().splitlines()[0][:200]!r}. Add or correct the header row.",
        )
    header_line, _, delimiter, names = min(headers)
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise _refusal(f"Line {header_line}: two columns mean {name!r}. Rename one of them.")
    return [
        _row(line, cells, names, delimiter)
        for line, cells in _records(text, delimiter)
        if line > header_line and _names(cells, aliases or {}) != names
    ]


def read_headless(data: bytes, columns: Sequence[str], *, encoding: str | None = None) -> list[Row]:
    """The rows of a table that has no header, its cells named by position."""
    text, delimiters = _prepare(data, encoding)
    delimiter = max(delimiters, key=lambda mark: sum(mark in line for line in text.splitlines()))
    return [_row(line, cells, columns, delimiter) for line, cells in _records(text, delimiter)]


def as_seen(text: str) -> str:
    """Equal for texts that look alike: accents composed, and each run of spaces made one."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def write_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    """One chunk per row, made as it is asked for. The byte-order mark tells Excel it is UTF-8."""
    yield codecs.BOM_UTF8 + csv_line(header)
    yield from map(csv_line, rows)


def csv_line(cells: Iterable[object]) -> bytes:
    """One row. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return (",".join(map(_written, cells)) + "\r\n").encode(errors="backslashreplace")


def _written(cell: object) -> str:
    if cell is None:
        return ""
    text = str(cell)
    if isinstance(cell, (float, int)):
        return "" if text in ("nan", "inf", "-inf") else text
    if _FORMULA.match(text):
        text = "'" + text
    # Other delimiters are quoted too, since a spreadsheet may be set to split on any of them.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _prepare(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the delimiters that it may use."""
    text = re.sub(r"\r{0,3}\n|\r", "\n", _decode(data, encoding))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise _refusal(f"The file is not a text table. {_SAVE_AS}.")
    delimiters = _DELIMITERS
    if declared := re.match(r'"?sep=([^\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        text, delimiters = text[declared.end() :], declared[1]
    if not text.strip():
        raise _refusal("The table is empty.")
    return text, delimiters


def _decode(data: bytes, encoding: str | None) -> str:
    if data.startswith(_WORKBOOKS):
        raise _refusal(f"The file is a workbook or an archive. {_SAVE_AS}.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    # UTF-16 with no mark shows itself by the zero half of each ASCII character.
    for half, name in ((data[1:200:2], "utf-16-le"), (data[:200:2], "utf-16-be")):
        if not marked and half.count(0) > len(half) / 2:
            marked = name
    encoding = marked or encoding or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # Legacy code pages cannot be told apart, and a wrong guess would change a name or a path.
        line = len((data[: error.start] + b".").splitlines())
        near = data[max(error.start - 20, 0) : error.end + 20].decode("ascii", "replace")
        raise RefusedInputError(
            "unknown_encoding",
            f"Line {line}: {near!r} is not {encoding} text. {_SAVE_AS}, or give its encoding, "
            "such as cp1252 for Western European Windows.",
        ) from None
    except (LookupError, ValueError):
        raise RefusedInputError(
            "unknown_encoding", f"{encoding!r} is not a text encoding. Try utf-8 or cp1252."
        ) from None


def _records(text: str, delimiter: str, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the line it starts on."""
    mark = re.escape(delimiter)
    # The strict reader finds a quotation mark left open, but objects to padding after a closed one.
    padded = rf'((?:^|{mark}) *"[^"]*(?:""[^"]*)*") *(?={mark}|$)'
    text = re.sub(padded, r"\1", text, flags=re.MULTILINE)
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for record in reader:
            cells = [_cleaned(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise _refusal(f"Line {line} cannot be read ({error}). Check its quotes.") from None


def _cleaned(cell: str) -> str:
    cell = cell.strip().strip("\ufeff\u200b").strip()
    # ="007" is how spreadsheets keep leading zeros; the apostrophe is the one that we write.
    if kept := re.fullmatch(r'="([^"]*)"', cell):
        return kept[1]
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _names(cells: list[str], aliases: Mapping[str, str]) -> list[str]:
    folded = (unicodedata.normalize("NFKC", cell).casefold() for cell in cells)
    names = ("_".join(re.findall(r"[^\W_]+", cell)) for cell in folded)
    return [aliases.get(name, name) for name in names]


def _find_header(
    text: str, delimiter: str, needs: list[tuple[str, ...]], aliases: Mapping[str, str]
) -> tuple[int, list[str]] | None:
    with suppress(RefusedInputError):
        for line, cells in _records(text, delimiter, strict=False):
            names = _names(cells, aliases)
            if all(any(name in names for name in need) for need in needs):
                return line, names
    return None


def _row(line: int, cells: list[str], names: Sequence[str], delimiter: str) -> Row:
    if len(cells) > len(names):
        raise _refusal(
            f"Line {line}: {cells[-1][:200]!r} lies beyond the last of the {len(names)} columns. "
            f"Name its column, or put quotes around any value that holds {delimiter!r}."
        )
    padded = cells + [""] * (len(names) - len(cells))
    named = {name: cell for name, cell in zip(names, padded, strict=True) if name}
    return Row(line, named, delimiter)


def _refusal(message: str) -> RefusedInputError:
    return RefusedInputError("invalid_table", message)
