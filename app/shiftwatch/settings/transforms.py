"""The steps before a detector: `[[monitor.transform]]`."""

from .base import Section

Transforms = tuple[Section, ...]


def fields_read_by(transforms: Transforms) -> tuple[str, ...]:
    """Numeric fields that these steps read besides the values and covariates."""
    return ()
