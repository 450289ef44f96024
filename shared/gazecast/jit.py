"""numba kernels that compile on first use and are cached on disk."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def kernel(signature: str, *, nogil: bool = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """A decorator like `numba.njit`, but nothing is imported or compiled until the first call.

    `signature` gives the types in numba's notation. With `nogil`, other threads run meanwhile.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @functools.cache
        def compiled() -> Callable[P, R]:
            import numba

            try:
                return numba.njit(signature, nogil=nogil, cache=True)(function)
            except (RuntimeError, OSError):  # Neither the package nor the home folder is writable.
                return numba.njit(signature, nogil=nogil)(function)

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            return compiled()(*args, **kwargs)

        return call

    return decorate
