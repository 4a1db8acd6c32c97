# %% [markdown]
# # Do the formulas hold as printed?
#
# The paper's algebra needs no plant data, so we can check it exactly. Most of it holds. Three
# formulas fail as printed, and each is mended by one small change. We worked from text extracted
# from the paper, and say where that may matter.

# %% tags=["parameters"]
seed = 0  # fixes the random problems
runs = 20  # random problems for each formula

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/03_identities", globals())

# %% tags=["hide-input"]
import numpy as np
from _study import PLANTS, linearise, residuals, stack, true_matrix, with_constant
from numpy.linalg import inv, lstsq, norm, qr, solve

from gblib.book.page import compare, erratum, figure, record, say
from gblib.inversion import ridge, select
from gblib.plants.hydrocyclone import Hydrocyclone, fine_fraction
from gblib.plots import BLUE, ORANGE, subplots
from gblib.sweep import seeds

# %% [markdown]
# We call two results the same when they agree to eight digits.


# %%
def same(ours, exact):
    return norm(ours - exact) <= 1e-8 * norm(exact)


def problems(rows, columns):
    for rng in map(np.random.default_rng, seeds(seed, runs)):
        yield rng.normal(size=(rows, columns)), rng.normal(size=rows)


# %% [markdown]
# ## The triangular factor
#
# Equation 3 rotates $X$ and $y$ together into a triangle:
#
# $$
# \begin{bmatrix} X & y \end{bmatrix} = Q \begin{bmatrix} U & u \\ 0 & v \end{bmatrix}.
# $$
#
# A rotation keeps lengths, so $|Xa - y|^2 = |Ua - u|^2 + v^2$. The best $a$ makes the first part
# zero, and $v^2$ is what remains. This is why selection is cheap: a new column changes only the
# edge of the triangle, and we can read off its worth without solving for $a$.
#
# It also shows that $a$ solves $Ua = u$. Equation 4 has $U^\top a = u$.

# %%
remainder, printed, corrected = [], [], []
for X, y in problems(30, 5):
    best, (squares,), *_ = lstsq(X, y)
    factor = qr(np.column_stack([X, y]), mode="r")
    U, u, v = factor[:-1, :-1], factor[:-1, -1], factor[-1, -1]
    ours = select(X, y, force=range(5))
    remainder.append(same(v**2, squares) and same(ours.rss, squares))
    printed.append(same(solve(U.T, u), best))
    corrected.append(same(solve(U, u), best) and same(ours.coefficients, best))

record("qr-residual", remainder)
record("back-substitution", printed)
erratum("transpose", all(corrected) and not any(printed))

# %% [markdown]
# The sentence after equation 4 repeats the transpose, so our copy is unlikely to be at fault.
#
# ## Ridge regression
#
# Equation 5 appends the rows $\sigma I$ to $X$, and zeros to $y$. That adds $\sigma^2 |a|^2$ to the
# sum of squares, and pulls useless coefficients towards zero. Here $\sigma$ is a penalty, not a
# noise level. With more columns than rows, equation 6 trades a large inverse for a small one:
#
# $$
# (\sigma^2 I + X^\top X)^{-1}
# = \frac{1}{\sigma^2}\left[I - X^\top(\sigma^2 I + X X^\top)^{-1} X\right].
# $$


# %%
def equation_6(X, sigma):
    rows, columns = X.shape
    small = sigma**2 * np.eye(rows) + X @ X.T
    return (np.eye(columns) - X.T @ solve(small, X)) / sigma**2


sigma, augmented, identity = 0.7, [], []
for X, y in problems(10, 40):
    large = inv(sigma**2 * np.eye(40) + X.T @ X)
    a = lstsq(np.vstack([X, sigma * np.eye(40)]), np.r_[y, np.zeros(40)])[0]
    augmented.append(same(a, large @ X.T @ y) and same(ridge(X, y, sigma), a))
    identity.append(same(equation_6(X, sigma), large))

record("ridge", augmented)
record("woodbury", identity)

# %% [markdown]
# Both hold. But equation 6 subtracts two nearly equal things and divides by $\sigma^2$, which
# magnifies rounding. The library uses $a = X^\top(\sigma^2 I + XX^\top)^{-1} y$, which is the same in
# exact arithmetic and just as cheap.

# %% tags=["hide-input"]
sigmas, errors = np.logspace(-8, 0, 17), []
for X, y in problems(10, 40):
    left, s, right = np.linalg.svd(X, full_matrices=False)
    for sigma in sigmas:
        exact = (s / (s**2 + sigma**2) * (y @ left)) @ right
        routes = equation_6(X, sigma) @ (X.T @ y), ridge(X, y, sigma)
        errors.append([norm(a - exact) / norm(exact) for a in routes])
errors = np.median(np.reshape(errors, (runs, -1, 2)), axis=0)
fig, ax = subplots(height=3.2)
ax.loglog(sigmas, errors[:, 0], "--", color=ORANGE, label="through equation 6")
ax.loglog(sigmas, errors[:, 1], "-", color=BLUE, label="gblib.inversion.ridge")
ax.set(xlabel="Penalty σ", ylabel="Relative error")
ax.legend()
figure(
    fig,
    "Median error of the ridge coefficients, against a singular value decomposition.",
    alt="The error through equation 6 grows a hundredfold for each tenfold fall in sigma. "
    "The library's stays at rounding level.",
)

# %% [markdown]
# ## The linearisation
#
# Equation 10 drops terms of second order, so halving a step in $A$ should quarter its error. We try
# a random direction on both simulated plants, and accept a ratio between 3.8 and 4.2.


# %%
def error_ratio(plant, run):
    surveys, A = plant.surveys(40, run), true_matrix(plant)
    f, p, c = surveys.feeds, surveys.products, with_constant(surveys.conditions)
    m, M = linearise(plant, f, p, c @ A.T)
    direction = np.random.default_rng(run).normal(size=A.shape)

    def error(step):
        linear = m.ravel() + stack(c, M) @ step.T.ravel()
        return norm(residuals(plant, f, p, c @ (A + step).T).ravel() - linear)

    return error(0.01 * direction) / error(0.005 * direction)


ratios = [error_ratio(own, run) for own in PLANTS.values() for run in seeds(seed, runs)]
record("linearisation", np.abs(np.subtract(ratios, 4)) < 0.2)

# %% tags=["remove-input"]
say(
    """
    The median ratio is {ratio:.2f}.
    """,
    ratio=np.median(ratios),
)

# %% [markdown]
# ## The stacked regression
#
# Give the regression its easiest task: surveys without noise, linearised at the truth. It should
# hand back $A$. Section 4.2 stacks $m_k - M_k q_k^*$ on the right-hand side, but these terms change
# sign when they cross the equals sign. Its second block also has the first survey's product, $p_1$.

# %%
plant = Hydrocyclone(noise=0)
A = true_matrix(plant)


def regress(run, sign, second_product=1):
    surveys = plant.surveys(40, run)
    c, products = with_constant(surveys.conditions), list(surveys.products)
    products[1] = products[second_product]
    q = c @ A.T
    m, M = linearise(plant, surveys.feeds, products, q)
    y = sign * (m - np.einsum("kij,kj->ki", M, q))
    return lstsq(stack(c, M), y.ravel())[0].reshape(-1, 3).T


cases = seeds(seed, runs)
record("stacked-sign", [same(regress(run, +1), A) for run in cases])
mended = all(same(regress(run, -1), A) for run in cases)
erratum("sign", mended and all(same(regress(run, +1), -A) for run in cases))

# %%
slipped = [same(regress(run, -1, second_product=0), A) for run in cases]
erratum("subscript", mended and not any(slipped))

# %% [markdown]
# The wrong sign does not change which columns one pass selects, but it would wreck a second pass.
# The subscript may be damage in our copy.
#
# ## The hydrocyclone's curve
#
# Section 2.2 gives the share that reports to the **fine** product as
#
# $$
# c\,\frac{e^{as/d} - 1}{e^{as/d} + e^{a} - 2}.
# $$
#
# This sends none of the finest particles there, and most of the coarsest.

# %%
s, a, c, d = np.linspace(0, 400, 81), 2.5, 0.7, 100
as_printed = c * np.expm1(a * s / d) / (np.exp(a * s / d) + np.exp(a) - 2)
rises = (np.diff(as_printed) > 0).all()
erratum("fine-product", rises and same(c - as_printed, fine_fraction(s, a, c, d)))

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
ax.plot(s, as_printed, "--", color=ORANGE, label="as printed")
ax.plot(s, fine_fraction(s, a, c, d), "-", color=BLUE, label="corrected")
ax.set(xlabel="Particle size (µm)", ylabel="Share to fine product")
ax.legend(loc="center right")
figure(
    fig,
    "The two curves cross at the cut size, so the paper's description of d fits both.",
    alt="The printed curve rises from zero to 0.7 with size. The corrected one falls from 0.7 "
    "to zero. They cross at 100 micrometres.",
)

# %% [markdown]
# The printed shape belongs to the coarse product. None of these slips touches the idea of the
# method.
#
# ## Verdicts

# %% tags=["hide-input"]
compare()
