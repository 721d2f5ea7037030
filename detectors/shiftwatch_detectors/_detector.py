"""The base of the classes that library users hold: one engine and one series' state."""

import dataclasses
import json
import struct
import zlib
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats
from ._engine import NO_TRACE, Batch, Engine
from ._findings import ROW
from ._results import Changepoint, Outlier, to_result

_MAGIC = b"SWD1"
_PREFIX = struct.Struct("<4sII")  # magic, CRC-32 of all that follows, length of the JSON header


class Detector:
    """Watches one series. Keyword arguments are the detector's settings.

    The first update fixes the number of fields and covariates. An observation with a NaN, None
    or infinity is skipped, but still takes its index.
    """

    _engine_type: ClassVar[type[Engine]]

    def __init__(self, **settings: Any) -> None:
        known = [field.name for field in dataclasses.fields(self._engine_type.settings_type)]
        for name in settings:
            if name not in known:
                raise TypeError(
                    f"{type(self).__name__} has no setting {name!r}; it has {', '.join(known)}"
                )
        self.settings = self._engine_type.settings_type(**settings)
        self._engine: Engine | None = None
        self._states: Floats = np.zeros((1, 0))
        self._count = 0

    def update(
        self, x: ArrayLike | None, covariates: ArrayLike | None = None
    ) -> list[Changepoint | Outlier]:
        """Take one value, or one value per field, and return what became known."""
        return self.update_many(
            np.asarray(x, dtype=np.float64).reshape(1, -1),
            None if covariates is None else np.asarray(covariates, np.float64).reshape(1, -1),
        )

    def update_many(
        self, xs: ArrayLike, covariates: ArrayLike | None = None
    ) -> list[Changepoint | Outlier]:
        """Take values shaped (n,) or (n, fields); the same as n calls of `update`."""
        return self._advance(xs, covariates, traced=False)[0]

    def to_bytes(self) -> bytes:
        """The settings and the whole state, in a versioned format."""
        engine = self._engine
        header = json.dumps(
            {
                "detector": self._engine_type.name,
                "version": self._engine_type.state_version,
                "settings": changed_settings(self.settings),
                "shape": None if engine is None else [engine.fields, engine.covariates],
                "count": self._count,
            },
            default=lambda number: number.item(),  # a setting may be a numpy scalar
        ).encode()
        body = header + self._states.astype("<f8").tobytes()
        return _PREFIX.pack(_MAGIC, zlib.crc32(body), len(header)) + body

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Continue exactly where `to_bytes` was called."""
        if len(data) < _PREFIX.size or data[: len(_MAGIC)] != _MAGIC:
            raise ValueError("these bytes are not a saved Shiftwatch detector")
        _, checksum, header_bytes = _PREFIX.unpack_from(data)
        body = data[_PREFIX.size :]
        if zlib.crc32(body) != checksum or header_bytes > len(body):
            raise ValueError("the saved detector is truncated or corrupt: its checksum is wrong")
        header = json.loads(body[:header_bytes])
        name, version = cls._engine_type.name, cls._engine_type.state_version
        if header["detector"] != name:
            raise ValueError(f"these bytes hold a {header['detector']} detector, not {name}")
        if header["version"] != version:
            raise ValueError(
                f"the saved state has version {header['version']} and this release reads "
                f"{version}; upgrade Shiftwatch"
            )
        detector = cls(**{key: _tuples(value) for key, value in header["settings"].items()})
        detector._count = header["count"]
        if header["shape"] is not None:
            detector._bind(*header["shape"])
            detector._states[0] = np.frombuffer(body[header_bytes:], dtype="<f8")
        return detector

    def __repr__(self) -> str:
        settings = changed_settings(self.settings).items()
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in settings)})"

    def _advance(
        self, xs: ArrayLike, covariates: ArrayLike | None, *, traced: bool
    ) -> tuple[list[Changepoint | Outlier], Floats]:
        """Return the results and, if asked, a trace row per input row (NaN where skipped)."""
        values = _as_table(xs, "values")
        if len(values) == 0:
            return [], NO_TRACE
        extra = values[:, :0] if covariates is None else _as_table(covariates, "covariates")
        if len(extra) != len(values):
            raise ValueError(f"got {len(values)} values but {len(extra)} rows of covariates")
        engine = self._bind(values.shape[1], extra.shape[1])
        usable = np.flatnonzero(np.isfinite(values).all(axis=1) & np.isfinite(extra).all(axis=1))
        stamps = np.full((len(usable), 2), np.nan)
        stamps[:, 0] = usable + self._count
        batch = Batch(np.zeros(len(usable), np.int64), stamps, values[usable], extra[usable])
        trace = np.full((len(usable), len(engine.trace_names)), np.nan) if traced else NO_TRACE
        findings = engine.run(self._states, batch, trace)
        self._count += len(values)
        results = [to_result(finding, int(stamps[int(finding[ROW]), 0])) for finding in findings]
        if not traced:
            return results, NO_TRACE
        aligned = np.full((len(values), trace.shape[1]), np.nan)
        aligned[usable] = trace
        return results, aligned

    def _bind(self, fields: int, covariates: int) -> Engine:
        if self._engine is None:
            self._engine = self._engine_type(self.settings, fields, covariates)
            self._states = np.zeros((1, self._engine.state_words))
        elif (fields, covariates) != (self._engine.fields, self._engine.covariates):
            raise ValueError(
                f"got {fields} fields and {covariates} covariates, but earlier updates had "
                f"{self._engine.fields} and {self._engine.covariates}"
            )
        return self._engine


def changed_settings(settings: Any) -> dict[str, Any]:
    """The settings that differ from their defaults, so that adding a setting alters no state."""
    defaults = dataclasses.asdict(type(settings)())
    chosen = dataclasses.asdict(settings)
    return {name: value for name, value in chosen.items() if value != defaults[name]}


def _as_table(data: ArrayLike, what: str) -> Floats:
    table = np.ascontiguousarray(data, dtype=np.float64)
    if table.ndim > 2:
        raise ValueError(f"{what} must be shaped (n,) or (n, columns), not {table.shape}")
    return table[:, np.newaxis] if table.ndim == 1 else table


def _tuples(value: Any) -> Any:
    return tuple(_tuples(item) for item in value) if isinstance(value, list) else value
