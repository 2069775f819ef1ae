"""Numba as the solvers use it: cached on disk, and without the GIL so that leases get renewed."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pickline.compiled.cache import KernelCache
from pickline.compiled.helpers import HelperCompiler
from pickline.compiled.records import Ids

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Random = NDArray[np.uint64]
"""The state of a generator of random numbers."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Reference counting costs more than the work itself wherever a tuple of arrays is passed.
_NO_ALLOCATION = {"_nrt": False}
_HELPER = _OPTIONS | _NO_ALLOCATION | {"pipeline_class": HelperCompiler}


def compiled(function: _Function) -> _Function:
    """Compile a function for Python to call."""
    return _cached(function, _OPTIONS)


def kernel(function: _Function) -> _Function:
    """Compile a function for Python to call that allocates nothing."""
    return _cached(function, _OPTIONS | _NO_ALLOCATION)


def _cached(function: _Function, options: dict[str, Any]) -> _Function:
    dispatcher = numba.njit(nogil=True, **options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


def hot(function: _Function) -> _Function:
    """Compile a helper that allocates nothing into its compiled callers."""
    return cast(_Function, register_jitable(**_HELPER, forceinline=True)(function))


def called(function: _Function) -> _Function:
    """The same for a large helper with several callers, slow to compile into each."""
    # Left unsaid, a `hot` caller's option would be inherited.
    return cast(_Function, register_jitable(**_HELPER, forceinline=False)(function))


def allocating(function: _Function) -> _Function:
    """The same for a helper that makes arrays, whose callers must be `compiled`."""
    options = _HELPER | {"_nrt": True}
    return cast(_Function, register_jitable(**options, forceinline=False)(function))


def random_state(*seeds: int) -> Random:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@hot
def uniform(state: Random) -> float:
    """A number in [0, 1), from a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(state[0] >> np.uint64(11)) / 2.0**53


@hot
def below(state: Random, count: int) -> int:
    return int(uniform(state) * count)


def starts_of(sizes: Any) -> Ints:
    """Where each group starts when groups of these sizes lie end to end, and where all end."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


@hot
def sort_pairs(keys: Floats, values: Ids) -> None:
    """Shell sort by key and then value: in place, and quick for the few or the nearly sorted."""
    stride = 1
    while stride < len(keys) // 9:
        stride = 3 * stride + 1
    while stride:
        for index in range(stride, len(keys)):
            key = keys[index]
            value = values[index]
            slot = index
            while slot >= stride and (keys[slot - stride], values[slot - stride]) > (key, value):
                keys[slot], values[slot] = keys[slot - stride], values[slot - stride]
                slot -= stride
            keys[slot], values[slot] = key, value
        stride //= 3
