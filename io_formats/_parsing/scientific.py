"""Convert at once many numbers of one layout, such as 1.2345E+06, exactly as `float` would.

The digits make an exact integer in two doubles, which is multiplied by a power of ten in two
doubles (Dekker 1971). The rare product that falls too near a rounding boundary is left undone.
"""

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rubis.common.arrays import Array, Index

_LAYOUT = re.compile(rb"(\d)\.(\d{1,19})([DEde])[-+](\d{2,3})(?!\d)")
_GROUP = 5  # digits summed at once, exactly, in single precision
_REACH = 130
_EXACT = np.array([float(10**k) for k in range(23)])


def convert_alike(characters: NDArray[np.uint8], starts: Index, stops: Index) -> Array:
    """The fields that are laid out like the first, up to their sign; NaN for the others."""
    first = characters[starts]
    negative = first == ord("-")
    starts = starts + (negative | (first == ord("+")))
    layout = _LAYOUT.match(characters[starts[0] : starts[0] + 32].tobytes())
    if layout is None:
        return np.full(starts.size, np.nan)
    width, decimals = layout.end(), len(layout[2])
    lowest, span, weights = _template(decimals, layout[3], len(layout[4]))
    cells = gather(characters, starts, width).T.copy()
    cells -= lowest
    good = (characters[starts + width] <= 32) | (starts + width == stops)
    good &= (cells <= span).all(axis=0)
    *groups, exponent, sign = (weights @ cells.astype(np.float32)).astype(float)
    # Fifteen digits, and five more times 1e15, are each exact in a double.
    low = groups[0] + 1e5 * groups[1] + 1e10 * groups[2]
    exponent = exponent * (1 - sign) - decimals  # "+" and "-" are two apart, around ","
    good &= sign != 1
    if decimals < 15 and exponent.min() > -_EXACT.size and exponent.max() <= 0:
        values = low / _EXACT.take(-exponent.astype(np.intp))  # exact operands round correctly
    else:
        values, sure = _scale(1e15 * groups[3], low, exponent)
        good &= sure
    np.negative(values, out=values, where=negative)
    values[~good] = np.nan
    return values


def _scale(high: Array, low: Array, exponent: Array) -> tuple[Array, NDArray[np.bool_]]:
    """(high + low) 10^exponent, and where that is sure to be the nearest double."""
    power, rest, power_high, power_low = _powers().take(
        exponent.astype(np.intp) + _REACH, axis=1, mode="clip"
    )
    whole = high + low
    whole_high, whole_low = _split(whole)
    product = whole * power
    error = whole_high * power_high - product + whole_high * power_low + whole_low * power_high
    error += whole_low * power_low + whole * rest + (low - (whole - high)) * power
    values = product + error * (1 + 1e-10)
    return values, (values == product + error * (1 - 1e-10)) & (np.abs(exponent) <= _REACH)


def gather(characters: NDArray[np.uint8], starts: Index, width: int) -> NDArray[np.uint8]:
    """A row of `width` characters from each of `starts`."""
    windows = np.ndarray(characters.size - width, f"V{width}", characters, strides=1)
    return windows[starts].view(np.uint8).reshape(-1, width)


@cache
def _template(
    decimals: int, letter: bytes, digits: int
) -> tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.float32]]:
    """The lowest character and the range at each place, and what each place is worth."""
    lowest = np.frombuffer(b"0." + b"0" * decimals + letter + b"+" + b"0" * digits, np.uint8)
    span = np.array([9, 0, *[9] * decimals, 0, 2, *[9] * digits], np.uint8)
    weights = np.zeros((6, lowest.size), np.float32)
    for order, place in enumerate([*range(decimals + 1, 1, -1), 0]):
        weights[order // _GROUP, place] = 10 ** (order % _GROUP)
    weights[4, -digits:] = [100, 10, 1][-digits:]
    weights[5, -digits - 1] = 1
    return lowest[:, None], span[:, None], weights


@cache
def _powers() -> Array:
    """For each power of ten: the nearest double, what that leaves out, and its two halves."""
    pairs = []
    for exponent in range(-_REACH, _REACH + 1):
        top, bottom = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
        above, below = (top / bottom).as_integer_ratio()
        pairs.append((top / bottom, (top * below - above * bottom) / (bottom * below)))
    power, rest = np.transpose(pairs)
    return np.array([power, rest, *_split(power)])


def _split(values: Array) -> tuple[Array, Array]:
    """Two parts of 26 bits, whose products are exact."""
    scaled = values * (2**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
