"""The JAX settings that the compiled models rely on."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import jax
from jax._src import xla_bridge

_EXTRA = "--xla_backend_extra_options="
_SMALL_LOOPS = "xla_cpu_small_while_loop_byte_threshold"
# XLA's older code generator compiles a time loop up to a third sooner, and it runs as fast.
COMPILER_OPTIONS = {"xla_cpu_use_fusion_emitters": False}


def with_whole_loops(flags: str) -> str:
    """Add to ``XLA_FLAGS`` the option that compiles a time loop as one piece of machine code.

    It affects speed only. Whatever the user has set is kept, this option included.

    >>> with_whole_loops("--xla_backend_extra_options=a=1 --b")
    '--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000,a=1 --b'
    """
    option = f"{_EXTRA}{_SMALL_LOOPS}=1000000"
    names_a_file = flags.strip() and not flags.lstrip().startswith("-")
    if _SMALL_LOOPS in flags or names_a_file or f'{_EXTRA}"' in flags or f"{_EXTRA}'" in flags:
        return flags
    if _EXTRA in flags:
        return flags.replace(_EXTRA, option + ",")
    return f"{flags} {option}".strip()


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Return ``jax.jit(function)`` with `COMPILER_OPTIONS`, which no other JAX code then sees."""
    return jax.jit(function, compiler_options=COMPILER_OPTIONS, **options)


def float64() -> AbstractContextManager[Any]:
    """Compute in double precision, and leave the caller's own setting as it was."""
    return jax.enable_x64(True)


@functools.cache
def warn_if_slow() -> None:
    """Say, once, that JAX had started before the option could be set."""
    if _TOO_LATE:
        warnings.warn(
            "JAX made an array before gblib.dynamics was imported, so its time loops cannot be "
            "compiled whole and may run tens of times slower. The results are the same. Import "
            "gblib.dynamics before any JAX call (in a notebook, restart the kernel), or start "
            f"Python with XLA_FLAGS={with_whole_loops('')}",
            RuntimeWarning,
            stacklevel=2,
        )


# XLA reads its flags once, when the first array is made, and offers no other way to set this one.
_FLAGS = os.environ.get("XLA_FLAGS", "")
_TOO_LATE = with_whole_loops(_FLAGS) != _FLAGS and xla_bridge.backends_are_initialized()
os.environ["XLA_FLAGS"] = with_whole_loops(_FLAGS)
