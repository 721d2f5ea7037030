"""The obvious value and key columns, where there are any."""

import shlex
from collections.abc import Collection

import numpy as np

from ..errors import UserError
from ..settings.monitor import UNNAMED_FIELD
from ..text import printable
from .guessing_time import is_calendar, is_time_name
from .kinds import Kind
from .names import is_label, words_of
from .sample import Sample
from .table import listed, quoted

_KEY_WORDS = {
    *("key", "symbol", "ticker", "instrument", "product", "series", "metric"),
    *("site", "sensor", "device", "meter", "host", "station", "feeder"),
}


def guess_value(sample: Sample, taken: Collection[str], label: str) -> str:
    numeric = [name for name in sample.named(Kind.NUMBER) if name not in taken]
    if UNNAMED_FIELD in sample.kinds and UNNAMED_FIELD not in taken:
        return UNNAMED_FIELD
    candidates = [name for name in numeric if not is_label(name) and not is_calendar(name)]
    if sample.named(Kind.TEXT):  # the values may be among those, in a spelling that is not known
        candidates = [n for n in candidates if not (_is_axis(n) and _counts_rows(sample, n))]
    if len(candidates) > 1:
        candidates = [name for name in candidates if not _counts_rows(sample, name)] or candidates
    candidates = [name for name in candidates if not _is_flag(sample, name)] or candidates
    candidates = [name for name in candidates if words_of(name) == [UNNAMED_FIELD]] or candidates
    if candidates and all(arrays := list(map(sample.array_around, candidates))):
        setting = shlex.quote(f"decode.readings={arrays[0]}")
        raise UserError(
            f"{label} has several readings in a record. Read them all with --set "
            f"{printable(setting)}, or name one with --value, such as {quoted(candidates[0])}."
        )
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise UserError(
            f"{label} has several columns of numbers: {listed(candidates)}. "
            "Name the one to watch with --value."
        )
    if len(sample.kinds) == 1 and numeric:
        return numeric[0]
    raise UserError(
        f"{label} has no obvious column of numbers; its columns are {listed(list(sample.kinds))}. "
        "Name the one to watch with --value."
    )


def guess_key(sample: Sample, time: tuple[str, ...], taken: Collection[str]) -> str | None:
    """A column of labels that tells apart rows with one time, or is named as keys are."""
    labels = [
        name
        for name, kind in sample.kinds.items()
        if name not in taken
        and (kind is Kind.TEXT or is_label(name) or _KEY_WORDS.intersection(words_of(name)))
        and 2 <= len(sample.chunk.cells[name].unique()) <= len(sample) / 2
    ]
    if time and labels and sample.distinct_rows(time) <= 0.75 * len(sample):
        for name in labels:
            if sample.distinct_rows((*time, name)) >= 0.98 * len(sample):
                return name
    named = (name for name in labels if _KEY_WORDS.intersection(words_of(name)))
    return next((n for n in named if sample.kinds[n] is Kind.TEXT or is_label(n)), None)


def _is_axis(name: str) -> bool:
    return name in ("x", "column 1") or is_time_name(name)


def _counts_rows(sample: Sample, name: str) -> bool:
    steps = np.diff(sample.numbers(name))
    is_even = len(steps) > 1 and steps[0] != 0 and bool((steps == steps[0]).all())
    return is_even and (abs(steps[0]) == 1 or len(steps) > 10)


def _is_flag(sample: Sample, name: str) -> bool:
    numbers = sample.numbers(name)
    return len(numbers) > 10 and set(np.unique(numbers)) == {0, 1}
