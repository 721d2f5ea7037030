"""A column of numbers as people write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shiftwatch_detectors._arrays import Booleans, Floats

from .table import CellError, Cells, as_flags, as_text, quoted

MISSING = frozenset(
    [
        *("", "-", "--", "---", ".", "..", "...", "?", "\u2013", "\u2014", "\\n"),
        *("na", "n/a", "n.a.", "n/e", "<na>", "nan", "-nan", "nat", "null", "(null)", "none"),
        *("nil", "missing", "undefined", "inf", "+inf", "-inf", "infinity", "-infinity"),
        *("unknown", "unavailable"),
        *("#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
    ]
)
COUNT_AS_MISSING = "or count such cells as missing with --set file.unreadable=missing."

_CURRENCIES = "$€£¥₹₩₽₺₪¢"
_PREFIX = rf"(?:[A-Z]{{0,2}}[{_CURRENCIES}]|(?:USD|EUR|GBP|JPY|CHF|CNY|CAD|AUD|INR) )"
# A lone e is a broken exponent. The patterns below suit both Python and Arrow.
_SUFFIX = rf"(?:[{_CURRENCIES}%‰]|[°μΩa-df-zA-DF-Z][°μΩa-zA-Z/]{{0,5}}(?:[a-z/][23])?|m[23]|EUR)"
_PARTS = (
    rf"^(?P<open>[-+(]?) ?(?P<prefix>{_PREFIX}?) ?(?P<sign>[-(]?)"
    r"(?P<digits>(?:[0-9][0-9.,' ]*[0-9]|[.,]?[0-9]+|[0-9]+\.)(?:[eE][-+]?[0-9]+)?)"
    rf" ?(?P<suffix>{_SUFFIX}?) ?(?P<close>[-)]?)$"
)
_SIGNS = {"": 1.0, "+": 1.0, "-": -1.0, "()": -1.0}
_AMBIGUOUS = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"
_MARKS = {"point": ".", "comma": ","}
_SPELLINGS = {
    style: (
        rf"^(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+[{group}][0-9]{{3}})"  # lakhs and crores
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?$"
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_LOOK_ALIKES = {"\u2212": "-", "\u2013": "-", "\u2019": "'"}
_ONE_CELL = re.compile(_PARTS)
_ONE_SPELLING = re.compile("|".join(_SPELLINGS.values()))


def looks_like_number(cell: str) -> bool:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(str.maketrans(_LOOK_ALIKES))
    parts = _ONE_CELL.match(cell)
    return bool(parts and _ONE_SPELLING.match(parts["digits"]))


def is_missing(text: Cells) -> Booleans:
    """For trimmed text."""
    return as_flags(pc.is_in(pc.ascii_lower(text.fill_null("")), as_text(sorted(MISSING))))


def plain_numbers(cells: Cells) -> Floats | None:
    """The quick way: every cell is empty or spelled as a program would."""
    if pa.types.is_string(cells.type):
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
    try:
        # Arrow goes on after a failure, and each one is slow, so a few cells are tried first.
        cells[:16].cast(pa.float64(), safe=False)
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


@dataclass(frozen=True)
class _Parts:
    """Cells taken apart. `signs` is NaN where a cell is missing or no number."""

    missing: Booleans
    signs: Floats
    digits: Cells
    units: Cells

    @classmethod
    def of(cls, cells: Cells) -> "_Parts":
        text = cells.cast(pa.string()).fill_null("")
        if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
            text = pc.utf8_normalize(text, "NFKC")
            for odd, usual in _LOOK_ALIKES.items():
                text = pc.replace_substring(text, odd, usual)
        text = pc.utf8_trim_whitespace(text)
        missing = is_missing(text)
        # Taking cells apart is slow, and most have nothing but a minus sign around their digits.
        if (missing | _matching(text, r"^-?[0-9][0-9.,]*$")).all():
            signs = np.where(as_flags(pc.starts_with(text, "-")), -1.0, 1.0)
            digits, units = pc.ascii_ltrim(text, "-"), pa.repeat("", len(text))
        else:
            opening, prefix, sign, digits, suffix, close = pc.extract_regex(text, _PARTS).flatten()
            marks = pc.binary_join_element_wise(opening, sign, close, "")
            known = pc.index_in(marks, as_text(list(_SIGNS)))
            signs = pa.array(list(_SIGNS.values())).take(known).to_numpy(zero_copy_only=False)
            units = pc.utf8_trim_whitespace(pc.binary_join_element_wise(prefix, suffix, ""))
        return cls(missing, np.where(missing, np.nan, signs), digits, units)

    def fitting(self, style: str) -> Booleans:
        return _matching(self.digits, _SPELLINGS[style]) & ~np.isnan(self.signs)

    def amounts(self, pattern: str) -> Floats:
        """Of the cells whose digits match, with either mark taken as the decimal one."""
        digits = self.digits.filter(pa.array(_matching(self.digits, pattern)))
        return pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()

    def proven_style(self) -> str | None:
        """The style of most of the cells that fit only one."""
        point, comma = self.fitting("point"), self.fitting("comma")
        votes = {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}
        return max(votes, key=votes.__getitem__) if any(votes.values()) else None


class _Evidence:
    """What a column shows of its decimal mark, read only as far as the first proof."""

    def __init__(self, column: Iterable[Cells], point_is_usual: bool) -> None:
        self.style: str | None = None
        self.suggests_thousands = False
        largest_whole, smallest_fraction, padded = 0.0, np.inf, ""
        for parts in map(_Parts.of, column):
            self.style = parts.proven_style()
            if self.style:
                return
            largest_whole = parts.amounts(r"^[0-9]{1,3}$").max(initial=largest_whole)
            smallest_fraction = parts.amounts(_AMBIGUOUS).min(initial=smallest_fraction)
            if (flags := _matching(parts.digits, r"[.,][0-9]{2}0$")).any():
                padded = parts.digits[int(flags.argmax())].as_py()
        # Beside 872, 1.586 is more likely a neighbour in the thousands than a fraction. And
        # whatever pads 1.23 to 1.230 would not have written a bare 872.
        self.suggests_thousands = largest_whole > 30 * smallest_fraction
        if self.suggests_thousands and padded and not (point_is_usual and "." in padded):
            self.style = "comma" if "." in padded else "point"


def shared_style(columns: Iterable[Cells], point_is_usual: bool) -> str | None:
    """The decimal mark that these columns agree on, if they show one."""
    texts = (cells for cells in columns if pa.types.is_string(cells.type))
    styles = {_Evidence([cells], point_is_usual).style for cells in texts} - {None}
    return styles.pop() if len(styles) == 1 else None


class NumberReader:
    """Reads one column with one decimal mark and one unit throughout.

    Args:
        style: "point" or "comma", if the user said.
        whole_column: Goes through the column, to settle a cell such as 1.234.
        neighbours: The style that the other columns show.
        point_is_usual: Whether 1.234 is a fraction unless something speaks against it.
    """

    def __init__(
        self,
        style: str | None,
        whole_column: Callable[[], Iterable[Cells]],
        neighbours: Callable[[], str | None],
        point_is_usual: bool,
    ) -> None:
        self._style = style
        self._whole_column = whole_column
        self._neighbours = neighbours
        self._point_is_usual = point_is_usual
        self._unit: str | None = None

    def read(self, cells: Cells) -> tuple[Floats, Booleans]:
        """The numbers, NaN where there is none, and which cells are unreadable."""
        if self._is_plain(cells) and (numbers := plain_numbers(cells)) is not None:
            if np.isfinite(numbers).any():
                self._unit = self._unit or ""
            return numbers, np.zeros(len(cells), np.bool_)
        parts = _Parts.of(cells)
        self._style = self._style or parts.proven_style() or self._settle(parts)
        style = self._style or "point"
        readable = parts.fitting(style)
        digits = pc.if_else(pa.array(readable), parts.digits, None)
        for mark in ",.' ".replace(_MARKS[style], ""):
            digits = pc.replace_substring(digits, mark, "")
        digits = pc.replace_substring(digits, ",", ".").cast(pa.float64())
        numbers = digits.to_numpy(zero_copy_only=False) * parts.signs
        readable &= self._has_the_unit(parts.units, readable) | (numbers == 0)
        return np.where(readable, numbers, np.nan), ~readable & ~parts.missing

    def complaint(self, cell: Cells) -> str:
        """Why this one cell is unreadable, and what to do."""
        parts = _Parts.of(cell)
        if parts.fitting(self._style or "point")[0]:
            unit = f"the unit {quoted(self._unit)}" if self._unit else "no unit"
            cause = f"differs from the numbers above it, which have {unit}"
        elif parts.proven_style():
            cause = f"does not fit the column's decimal {self._style} (see file.decimal)"
        else:
            cause = "is not a number"
        return f"{cause}. Correct it, {COUNT_AS_MISSING}"

    def _is_plain(self, cells: Cells) -> bool:
        if not pa.types.is_string(cells.type):
            return True
        if self._unit and self._unit[-1] not in _CURRENCIES:
            return False
        return self._style == "point" or not as_flags(pc.match_substring(cells, ".")).any()

    def _has_the_unit(self, units: Cells, readable: Booleans) -> Booleans:
        """kW beside MW, or 950 beside 1.2K, would be misread; a left-out currency sign is not."""
        if not self._unit:
            written = readable & as_flags(pc.not_equal(units, ""))
            first = units[int(written.argmax())].as_py() if written.any() else ""
            if first[-1:] in _CURRENCIES and readable.any():
                self._unit = first
            elif self._unit is None and readable.any():
                self._unit = units[int(readable.argmax())].as_py()
        unit = self._unit or ""
        allowed = [unit, ""] if unit[-1:] in _CURRENCIES else [unit]
        return as_flags(pc.is_in(units, as_text(allowed)))

    def _settle(self, parts: _Parts) -> str | None:
        doubtful = _matching(parts.digits, _AMBIGUOUS)
        if not doubtful.any():
            return None
        place = int(doubtful.argmax())
        cell = parts.digits[place].as_py()
        evidence = _Evidence(self._whole_column(), self._point_is_usual)
        if style := evidence.style or self._neighbours():
            return style
        if "." in cell and self._point_is_usual and not evidence.suggests_thousands:
            return "point"
        raise CellError(
            place,
            f"may be {re.sub('[.,]', '', cell)} or a fraction, and nothing else in the column "
            "tells. Name the decimal mark with --set file.decimal=point or --set "
            "file.decimal=comma.",
        )


def _matching(text: Cells, pattern: str) -> Booleans:
    return as_flags(pc.match_substring_regex(text, pattern))
