"""Decimals as Kafka Connect, Debezium and Protobuf send them: an unscaled integer and a scale."""

import base64
from decimal import Decimal
from typing import Any

_MAX_BYTES = 128
_MAX_SCALE = 1000


def unscaled_decimal(unscaled: Any, scale: Any) -> Decimal:
    """`unscaled` is big-endian two's complement, as bytes or base64. Raises ValueError."""
    if isinstance(unscaled, str):
        unscaled = base64.b64decode(unscaled, validate=True)
    if not isinstance(unscaled, bytes) or not isinstance(scale, int | str):
        raise ValueError("not a decimal")
    if len(unscaled) > _MAX_BYTES or abs(int(scale)) > _MAX_SCALE:
        raise ValueError("too many digits")
    return Decimal(f"{int.from_bytes(unscaled, signed=True)}e{-int(scale)}")
