"""A lock for compiled threads that hold it only for microseconds, and so wait by spinning."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from pickline.compiled import Ints, hot


def make_lock() -> Ints:
    return np.zeros(1, np.int64)


@intrinsic  # type: ignore[untyped-decorator]
def _atomic_exchange(context: Any, lock: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        return builder.atomic_rmw("xchg", array.data, values[1], "acq_rel")

    return types.int64(lock, types.int64), generate


_exchange: Callable[[Ints, int], int] = _atomic_exchange


@hot
def acquire(lock: Ints) -> None:
    while _exchange(lock, 1):
        pass


@hot
def release(lock: Ints) -> None:
    _exchange(lock, 0)
