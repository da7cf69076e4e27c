"""JSON that any parser takes: what is not finite becomes null."""

from __future__ import annotations

import json
import math
from typing import Any

from copolymer.support.values import plain


def to_json(result: Any, indent: int | None = None) -> str:
    """The result as JSON text."""
    return json.dumps(_finite(plain(result)), allow_nan=False, indent=indent)


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return [_finite(item) for item in value] if isinstance(value, list) else value
