"""Array types and the few primitives that the whole core shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
NumberArray = NDArray[Any]
"""An array of integers or floats, in whichever dtype holds the data exactly."""

Values = Any
"""A number for one pair of variables, or an array with one for each of many pairs."""

EPSILON = float(np.finfo(float).eps)


def dot(left: FloatArray, right: FloatArray) -> float:
    """Inner product. Unlike that of BLAS, its rounding does not depend on the thread count."""
    return float(np.einsum("i,i", left, right))


def dots(left: FloatArray, right: FloatArray) -> Values:
    """Inner products along the last axis, with the reproducible rounding of `dot`."""
    return np.einsum("...i,...i", left, right)


def run_codes(starts_new_run: BoolArray) -> IntArray:
    """Number consecutive runs from 0, given whether each item after the first starts one."""
    codes = np.zeros(len(starts_new_run) + 1, dtype=np.intp)
    starts_new_run.cumsum(out=codes[1:])
    return codes


def pair_numbers(major: IntArray, minor: IntArray) -> IntArray:
    """A different number for each pair of non-negative codes. Unlike codes, they may skip some."""
    return major * (minor.max(initial=0) + 1) + minor


def to_floats(numbers: NumberArray) -> FloatArray:
    """Floats of magnitude at most 1 with the same relative spacing as finite `numbers`.

    Integers lose their offset first, so that nanosecond dates keep their differences.
    """
    if numbers.dtype.kind in "iu":
        numbers = (numbers - numbers.min()).astype(np.uint64)
    floats = np.asarray(numbers, dtype=float)
    return np.ldexp(floats, -np.frexp(np.abs(floats).max())[1])


def scrambled(integers: np.ndarray) -> np.ndarray:
    """Hash each integer, so that the sums of two different sets almost never coincide."""
    mixed = integers.astype(np.uint64) + np.uint64(1)
    for _ in range(2):
        mixed *= np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
        mixed ^= mixed >> np.uint64(32)
    return mixed
