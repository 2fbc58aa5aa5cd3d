"""Compiling loops with Numba. Importing it takes half a second, so only hard cases do."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if any cache folder can be written.

    The function must never meet a NaN, which makes `min` and `max` a quarter quicker.
    """
    settings: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}}
    kernel: Any
    try:
        kernel = numba.njit(cache=True, **settings)(function)
    except RuntimeError:
        kernel = numba.njit(**settings)(function)
    # Numba lets a failure to save stop the call, as on a full disk, and has no setting for that.
    if cache := getattr(kernel, "_cache", None):
        cache.save_overload = _forgiving(cache.save_overload)
    return cast(Function, kernel)


def _forgiving(save: Callable[..., None]) -> Callable[..., None]:
    def save_if_possible(*arguments: object) -> None:
        with contextlib.suppress(OSError):
            save(*arguments)

    return save_if_possible
