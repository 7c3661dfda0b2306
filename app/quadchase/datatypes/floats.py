"""The digits of xsd:float and xsd:double."""

import math

import numpy as np


def shortest(number: float, is_single: bool) -> str:
    """As Python prints it, with the fewest digits that give the float or the double back."""
    return repr(float(str(np.float32(number))) if is_single else number)


def whole(number: float) -> str | None:
    """All digits before the point. None for an infinity or NaN."""
    return str(int(number)) if math.isfinite(number) else None
