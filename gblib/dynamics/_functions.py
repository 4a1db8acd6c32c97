"""The user's functions, checked and put in the form that the engine compiles."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gblib._jax import float64
from gblib.dynamics._parameters import Layout
from gblib.dynamics._schemes import Traced

SINGLE = (
    "jax.numpy works in single precision outside a model's functions: make constants with NumPy "
    "or as plain numbers (np.array for jnp.array, np.exp for jnp.exp), or inside the function."
)


def _vector(name: str, value: Any, size: int, of: str) -> Array:
    if value is None or isinstance(value, dict):
        raise ValueError(f"{name} returns {type(value).__name__}. Return one value per {of}.")
    if isinstance(value, list | tuple) and value:
        value = jnp.concatenate([jnp.ravel(jnp.asarray(item, dtype=float)) for item in value])
    vector = jnp.atleast_1d(jnp.asarray(value, dtype=float))
    if vector.shape != (size,):
        raise ValueError(
            f"{name} returns shape {vector.shape}. Return {size} values, one per {of}."
        )
    return vector


def _rounded(traced: Any) -> Iterator[float]:
    """Yield the constants of a traced function that single precision has visibly changed."""
    for constant in getattr(traced, "consts", ()):
        if jnp.issubdtype(constant.dtype, jnp.floating) and constant.dtype.itemsize < 8:
            values = np.unique(np.asarray(constant))
            for value in values:  # Whole numbers, halves and the like lose nothing.
                exact = abs(value) < 2**24 and float(f"{float(value):.7g}") == float(value)
                if not exact or not values.any():
                    yield float(value)
    for equation in getattr(getattr(traced, "jaxpr", traced), "eqns", ()):
        for inner in jax.tree.leaves(list(equation.params.values())):
            if hasattr(inner, "eqns"):
                yield from _rounded(inner)


@dataclass(frozen=True)
class Functions:
    """A model's equations as functions of arrays alone. ``sizes`` counts x, u and y."""

    user_rates: Traced
    user_output: Traced | None
    user_form: Traced | None
    bandwidth: int | None
    layout: Layout
    sizes: tuple[int, int, int]
    measured: tuple[int, ...]
    rounded: list[float] = field(default_factory=list, compare=False)  # filled by `check`

    def rates(self, x: Array, u: Array, theta: Array) -> Array:
        value = self.user_rates(x, u, self.layout.unpack(theta))
        return _vector("rates", value, self.sizes[0], "state")

    def output(self, x: Array, u: Array, theta: Array) -> Array:
        if self.user_output is None:
            return jnp.stack([x[i] for i in self.measured])
        value = self.user_output(x, u, self.layout.unpack(theta))
        return _vector("output", value, self.sizes[2], "output")

    def form(self, new: Array, old: Array, u: Array, theta: Array, dt: Array) -> Any:
        assert self.user_form is not None
        K, psi = self.user_form(new, old, u, self.layout.unpack(theta), dt)
        K, size = jnp.asarray(K, dtype=float), self.sizes[0]
        wanted = (size if self.bandwidth is None else 2 * self.bandwidth + 1, size)
        if K.shape != wanted:
            raise ValueError(
                f"form returns a K of shape {K.shape}. With bandwidth={self.bandwidth} it must "
                f"have shape {wanted}."
            )
        return K, _vector("form's Ψ", psi, size, "state")

    def check(self, length: int) -> None:
        """Trace each function once, so that a mistake is explained where the model is made."""
        x, u, theta = np.ones(self.sizes[0]), np.ones(self.sizes[1]), np.ones(length)
        with float64():
            self._trace("rates", self.rates, x, u, theta)
            if self.user_output is not None:
                self._trace("output", self.output, x, u, theta)
            if self.user_form is not None:
                self._trace("form", self.form, x, x, u, theta, np.float64(1))
        if self.rounded:
            warnings.warn(
                f"The model uses a constant in single precision, {self.rounded[0]:.10g}. "
                f"It keeps seven digits, and is 0 below 1e-38 and infinite above 3e38. {SINGLE}",
                RuntimeWarning,
                stacklevel=7,
            )

    def _trace(self, name: str, function: Traced, *arguments: Any) -> None:
        # JAX clamps an index that is out of range, so NumPy arrays go through first.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                jax.eval_shape(lambda: function(*arguments))
            except IndexError as error:
                if "out of bounds" in str(error):
                    raise ValueError(
                        f"{name} reads past the end of an array ({error}). The model has "
                        f"{self.sizes[0]} states and {self.sizes[1]} inputs, counted from 0."
                    ) from error
            except Exception:
                pass  # If it is a real fault, the trace below meets it too.
        try:
            self.rounded.extend(_rounded(jax.make_jaxpr(function)(*arguments)))
        except jax.errors.TracerBoolConversionError as error:
            raise ValueError(
                f"{name} uses if, min or max on a state, input or parameter. Use "
                "jnp.where(condition, a, b), jnp.minimum or jnp.maximum."
            ) from error
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise ValueError(
                f"{name} passes a state, input or parameter to NumPy, math or float(). Use "
                "jax.numpy: jnp.tanh for np.tanh, jnp.array for np.array."
            ) from error
        except (TypeError, ValueError) as error:
            if isinstance(error, ValueError) and "array element" not in str(error):
                raise
            raise ValueError(
                f"{name} cannot be run: {str(error).splitlines()[0]} Its x and u are jax.numpy "
                "arrays, read by position and never assigned to; p is read by name."
            ) from error
