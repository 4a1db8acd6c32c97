"""One time step of each scheme, and its derivative. Equation numbers are Oussar and Dreyfus's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from gblib._errors import positive, whole
from gblib._names import suggest
from gblib.dynamics._linear import apart, each, keeps_orientation, multiply, solve, together, total

Traced = Callable[..., Any]
NAMES = ("euler", "rk4", "implicit_euler", "tustin")
_FULL_MOVES, _NEWTON_PASSES, _SUBSTITUTION_PASSES = 15, 100, 500


@dataclass(frozen=True)
class Substitution:
    """Oussar and Dreyfus's scheme for a model that has a ``form``, K x + Ψ = 0 (their 22).

    Each pass evaluates K and Ψ at the latest estimate of the new state and solves for the next
    estimate (24, 25).

    Parameters
    ----------
    passes
        A set number of passes; 1 is their (23). The step is then an explicit formula, which is
        differentiated exactly by their (34) and (35), and no root is sought or checked.
    tolerance
        If ``passes`` is None, passes go on until the relative changes of the states add up to less
        than this (26). A step that does not settle in 500 passes is a `SimulationError`.

    Examples
    --------
    >>> from gblib.dynamics import Model
    >>> decay = Model(
    ...     lambda x, u, p: -(x**2),
    ...     states=["x"],
    ...     form=lambda new, old, u, p, dt: ([[1 + dt * new[0]]], -old),
    ... )
    >>> decay.replace(scheme=Substitution(passes=1)).step([2.0], [], 1.0).round(3)
    array([0.667])
    >>> decay.replace(scheme=Substitution()).step([2.0], [], 1.0).round(3)
    array([1.])
    """

    passes: int | None = None
    tolerance: float = 1e-10

    def __post_init__(self) -> None:
        if self.passes is not None:
            whole("passes", self.passes)
        positive("tolerance", self.tolerance)


def check(scheme: Any, has_form: bool) -> None:
    if isinstance(scheme, Substitution):
        if not has_form:
            raise ValueError("Substitution needs K and Ψ. Give the model a form.")
    elif scheme not in NAMES:
        raise ValueError(
            f"There is no scheme {scheme!r}. {suggest(scheme, NAMES)} Or give Substitution()."
        )


@dataclass(frozen=True)
class Stepper:
    """``advance(x, u, theta, dt)`` gives the next state, or NaN if it finds no root.

    ``equation(new, x, u, theta, dt)`` is what an implicit scheme brings to zero.
    """

    advance: Traced
    equation: Traced | None = None

    def through(self, new: Array, x: Array, u: Array, theta: Array, dt: Array) -> Array:
        """A function of x, u and theta with the derivatives of the step that led to ``new``.

        For an implicit scheme they come from the converged equation, not from the iterations.
        """
        if self.equation is None:
            return self.advance(x, u, theta, dt)
        slope = jax.jacfwd(self.equation)(*lax.stop_gradient((new, x, u, theta, dt)))
        return each(jnp.subtract, new, solve.fun(slope, self.equation(new, x, u, theta, dt)))


def stage(u: Array, when: int) -> Array:
    """Return the inputs at the start (0), middle (1) or end (2) of a step."""
    return u if u.ndim == 1 else u[when]


def stepper(scheme: str | Substitution, f: Traced, form: Traced, bandwidth: int | None) -> Stepper:
    """Build a scheme from ``f(x, u, theta)`` or ``form(new, x, u, theta, dt)``."""

    def move(x: Array, dt: Array, rate: Array) -> Array:
        return each(lambda x, rate: x + dt * rate, x, rate)

    def euler(x: Array, u: Array, theta: Array, dt: Array) -> Array:  # (11)
        return move(x, dt, f(x, stage(u, 0), theta))

    def rk4(x: Array, u: Array, theta: Array, dt: Array) -> Array:
        k1 = f(x, stage(u, 0), theta)
        k2 = f(move(x, dt / 2, k1), stage(u, 1), theta)
        k3 = f(move(x, dt / 2, k2), stage(u, 1), theta)
        k4 = f(move(x, dt, k3), stage(u, 2), theta)
        return move(x, dt / 6, each(lambda a, b, c, d: a + 2 * b + 2 * c + d, k1, k2, k3, k4))

    def implicit_euler(new: Array, x: Array, u: Array, theta: Array, dt: Array) -> Array:  # (12)
        u = stage(u, 2)
        return each(jnp.subtract, new, move(x, dt, f(new, u, theta)))

    def tustin(new: Array, x: Array, u: Array, theta: Array, dt: Array) -> Array:  # (13)
        return implicit_euler(new, euler(x, u, theta, dt / 2), u, theta, dt / 2)

    if isinstance(scheme, Substitution):
        return _substitution(
            scheme, lambda new, x, u, *rest: form(new, x, stage(u, 2), *rest), bandwidth
        )
    if scheme in ("euler", "rk4"):
        return Stepper(euler if scheme == "euler" else rk4)
    equation = tustin if scheme == "tustin" else implicit_euler
    return Stepper(lambda x, *rest: _newton(lambda new: equation(new, x, *rest), x), equation)


def _newton(equation: Traced, old: Array) -> Array:
    """Return the root that continues ``old``, or NaN.

    A move is halved if it leaves the equation's domain or, once full moves have had their chance,
    if it fails to lower the residual.
    """

    def near(change: Array, move: Array, x: Array, old: Array, terms: Array) -> Array:
        # The last term is the size of the rounding in a state that passes through zero.
        size = jnp.abs(x) + jnp.abs(old) + 1e-6 * terms
        # If the moves go on shrinking at least as fast, change² / move bounds the error left.
        return change**2 <= 1e-9 * size * jnp.clip(jnp.abs(move), 1e-7 * size, size)

    def improve(state: Any) -> Any:
        count, x, move, best = state[0], together(state[1]), together(state[2]), state[3]
        slope, value = jax.jacfwd(lambda z: (equation(z),) * 2, has_aux=True)(x)
        change, norm = solve.fun(slope, value), total(each(jnp.square, value))
        terms = multiply(jnp.abs(slope), jnp.abs(x))
        settled = (total(each(near, change, move, x, old, terms)) == len(x)) & jnp.isfinite(norm)
        keep = settled | (norm < jnp.where(count < _FULL_MOVES, jnp.inf, best))
        move = each(lambda change, move: jnp.where(keep, change, move / 2), change, move)
        x = each(lambda x, move: jnp.where(keep, x - move, x + move), x, move)
        # The determinant is 1 for a step of no length. If it has changed sign, the root belongs
        # to another branch, such as the negative one that x' = x³ has beyond its blow-up.
        verdict = jnp.where(settled, jnp.where(keeps_orientation(slope), 1, -1), 0)
        return count + 1, apart(x), apart(move), jnp.where(keep, norm, best), verdict

    def unsettled(state: Any) -> Array:
        return (state[-1] == 0) & (state[0] < _NEWTON_PASSES)

    start = 0, apart(old), apart(jnp.zeros_like(old)), jnp.inf, 0
    _, x, _, _, verdict = lax.while_loop(unsettled, improve, start)
    return each(lambda x: jnp.where(verdict == 1, x, jnp.nan), together(x))


def _substitution(scheme: Substitution, form: Traced, bandwidth: int | None) -> Stepper:
    def one_pass(guess: Array, *rest: Array) -> Array:  # (25)
        K, psi = form(guess, *rest)
        return solve(K, -psi, bandwidth)

    def equation(new: Array, *rest: Array) -> Array:  # (22)
        K, psi = form(new, *rest)
        return multiply(K, new, bandwidth) + psi

    def counted(x: Array, *rest: Array) -> Array:
        return lax.fori_loop(0, scheme.passes, lambda _, guess: one_pass(guess, x, *rest), x)

    def settled(x: Array, *rest: Array) -> Array:
        def improve(state: Any) -> Any:
            new = one_pass(state[1], x, *rest)
            change = jnp.abs(new - state[1])
            # (26) divides by each state, so a state at zero could never meet it unaided.
            rounding = change <= 1e-15 * jnp.max(jnp.abs(new))
            return state[0] + 1, new, jnp.sum(jnp.where(rounding, 0, change / jnp.abs(new)))

        def unsettled(state: Any) -> Array:
            return (state[2] >= scheme.tolerance) & (state[0] < _SUBSTITUTION_PASSES)

        _, new, change = lax.while_loop(unsettled, improve, (0, x, jnp.inf))
        return jnp.where(change < scheme.tolerance, new, jnp.nan)

    return Stepper(counted) if scheme.passes else Stepper(settled, equation)
