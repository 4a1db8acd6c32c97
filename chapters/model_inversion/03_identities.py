# %% [markdown]
# # Do the formulas hold as printed?
#
# The paper's algebra needs no plant data, so we can check it exactly. Most of it holds. In four
# places a formula fails as printed, and each is mended by one small change. We worked from text
# extracted from the paper, and say where that may matter.
#
# The regression is $X \beta \approx b$, as on the other pages. The paper writes $a$ for $\beta$ and
# $y$ for $b$, and the boxes that quote it keep its letters.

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

from gblib.book.page import allow_drift, compare, erratum, figure, record, say
from gblib.inversion import ridge, select
from gblib.plants.hydrocyclone import Hydrocyclone, fine_fraction
from gblib.plots import BLUE, ORANGE, subplots
from gblib.sweep import seeds

# %% [markdown]
# We call two results the same when they agree to eight digits. Beside each formula that holds, we
# also try a slightly wrong version as a control, to show that the check can fail.


# %%
def same(ours, exact):
    return norm(ours - exact) <= 1e-8 * norm(exact)


def problems(rows, columns):
    for rng in map(np.random.default_rng, seeds(seed, runs)):
        yield rng.normal(size=(rows, columns)), rng.normal(size=rows)


# %% [markdown]
# ## The triangular factor
#
# The paper's (3) rotates $X$ and $b$ together into a triangle. The matrix $Q$ is the rotation, $U$
# is upper triangular, $u$ is a vector and $v$ is a single number:
#
# $$
# \begin{bmatrix} X & b \end{bmatrix} = Q \begin{bmatrix} U & u \\ 0 & v \end{bmatrix}. \tag{E1}
# $$
#
# A rotation keeps lengths, so $|X\beta - b|^2 = |U\beta - u|^2 + v^2$. The best $\beta$ makes the
# first part zero, and $v^2$ is what remains. This is why selection is cheap: a new column changes
# only the edge of the triangle, and we can read off its worth without solving for $\beta$.
#
# It also shows that $\beta$ solves $U\beta = u$. The paper's (4) has the transpose of $U$ there.

# %%
remainder, printed, corrected, controls = [], [], [], []
for X, b in problems(30, 5):
    best, (squares,), *_ = lstsq(X, b)
    factor = qr(np.column_stack([X, b]), mode="r")
    U, u, v = factor[:-1, :-1], factor[:-1, -1], factor[-1, -1]
    ours = select(X, b, force=range(5))
    remainder.append(same(v**2, squares) and same(ours.rss, squares))
    controls.append(same(U[-1, -1] ** 2, squares))  # the diagonal's last entry but one
    printed.append(same(solve(U.T, u), best))
    corrected.append(same(solve(U, u), best) and same(ours.coefficients, best))

record("qr-residual", remainder)
record("back-substitution", printed)
erratum("transpose", all(corrected) and not any(printed))

# %% [markdown]
# The sentence after the paper's (4) repeats the transpose, so our copy is unlikely to be at fault.
#
# ## Ridge regression
#
# The paper's (5) appends the rows $\lambda I$ to $X$, and zeros to $b$. That adds
# $\lambda^2 |\beta|^2$ to the sum of squares, and pulls useless coefficients towards zero. The paper
# calls this penalty $\sigma$, a letter that we keep for the noise. With more columns than rows, its
# (6) trades a large inverse for a small one:
#
# $$
# \begin{aligned}
# &(\lambda^2 I + X^\top X)^{-1} \\
# &= \frac{1}{\lambda^2}\left[I - X^\top(\lambda^2 I + X X^\top)^{-1} X\right].
# \end{aligned} \tag{E2}
# $$


# %%
def equation_6(X, penalty):
    rows, columns = X.shape
    small = penalty**2 * np.eye(rows) + X @ X.T
    return (np.eye(columns) - X.T @ solve(small, X)) / penalty**2


penalty, augmented, identity = 0.7, [], []
for X, b in problems(10, 40):
    large = inv(penalty**2 * np.eye(40) + X.T @ X)
    beta = lstsq(np.vstack([X, penalty * np.eye(40)]), np.r_[b, np.zeros(40)])[0]
    augmented.append(same(beta, large @ X.T @ b) and same(ridge(X, b, penalty), beta))
    identity.append(same(equation_6(X, penalty), large))
    controls.append(
        same(ridge(X, b, penalty**2), beta)
    )  # the penalty squared once too often
    controls.append(
        same(penalty**2 * equation_6(X, penalty), large)
    )  # no leading factor

record("ridge", augmented)
record("woodbury", identity)

# %% [markdown]
# Both hold. But (E2) subtracts two nearly equal things and divides by $\lambda^2$, which magnifies
# round-off. The library uses $\beta = X^\top(\lambda^2 I + XX^\top)^{-1} b$, which is the same in
# exact arithmetic and just as cheap.

# %% tags=["hide-input"]
penalties, errors = np.logspace(-8, 0, 17), []
for X, b in problems(10, 40):
    left, s, right = np.linalg.svd(X, full_matrices=False)
    for penalty in penalties:
        exact = (s / (s**2 + penalty**2) * (b @ left)) @ right
        routes = equation_6(X, penalty) @ (X.T @ b), ridge(X, b, penalty)
        errors.append([norm(a - exact) / norm(exact) for a in routes])
allow_drift(0.1, "The figure plots round-off itself.", absolute=0.7)
errors = np.median(np.reshape(errors, (runs, -1, 2)), axis=0)
fig, ax = subplots(height=3.2)
ax.loglog(penalties, errors[:, 0], "--", color=ORANGE, label="through (E2)")
ax.loglog(penalties, errors[:, 1], "-", color=BLUE, label="gblib.inversion.ridge")
ax.set(xlabel="Penalty λ", ylabel="Relative error")
ax.legend()
figure(
    fig,
    "Median error of the ridge coefficients, against a singular value decomposition. Follow the dashed line to the left, where the penalty is small.",
    alt="The error through the identity grows a hundredfold for each tenfold fall in the penalty. "
    "The library's stays at rounding level.",
)

# %% [markdown]
# ## The linearisation
#
# The paper's (10) drops terms of second order, so halving a step in $A$ should quarter its error. We try
# a random direction on both simulated plants, and accept a ratio between 3.8 and 4.2. The control
# makes the derivatives 20% too large, which should bring the ratio down to about 2.


# %%
def error_ratio(plant, run, factor=1.0):
    surveys, A = plant.surveys(40, run), true_matrix(plant)
    f, p, z = surveys.feeds, surveys.products, with_constant(surveys.conditions)
    m, M = linearise(plant, f, p, z @ A.T)
    direction = np.random.default_rng(run).normal(size=A.shape)

    def error(step):
        linear = m.ravel() + factor * stack(z, M) @ step.T.ravel()
        return norm(residuals(plant, f, p, z @ (A + step).T).ravel() - linear)

    return error(0.01 * direction) / error(0.005 * direction)


ratios = [error_ratio(own, run) for own in PLANTS.values() for run in seeds(seed, runs)]
wrong = [error_ratio(PLANTS["Hydrocyclone"], run, 1.2) for run in seeds(seed, runs)]
record("linearisation", np.abs(np.subtract(ratios, 4)) < 0.2)

# %% tags=["remove-input"]
say(
    """
    The median ratio is {ratio:.2f}. With the wrong derivatives it is {wrong:.2f}. None of
    the {controls} wrong versions of the formulas above passed either.
    """,
    wrong=np.median(wrong),
    controls=len(controls),
    holds=not any(controls) and np.median(wrong) < 3,
    ratio=np.median(ratios),
)

# %% [markdown]
# ## The stacked regression
#
# Give the regression its easiest task: surveys without noise, linearised at the truth. It should
# hand back $A$. Section 4.2 stacks $m_k^* - M_k q_k^*$ on the right-hand side, but these terms change
# sign when they cross the equals sign. Its second block also has the first survey's product, $p_1$.

# %%
plant = Hydrocyclone(noise=0)
A = true_matrix(plant)


def regress(run, sign, second_product=1):
    surveys = plant.surveys(40, run)
    z, products = with_constant(surveys.conditions), list(surveys.products)
    products[1] = products[second_product]
    q = z @ A.T
    m, M = linearise(plant, surveys.feeds, products, q)
    b = sign * (m - (M @ q[:, :, None])[:, :, 0])
    return lstsq(stack(z, M), b.ravel())[0].reshape(-1, 3).T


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
# c\,\frac{e^{as/d} - 1}{e^{as/d} + e^{a} - 2}. \tag{E3}
# $$
#
# This sends none of the finest particles there, and most of the coarsest. So the "fine"
# product would be coarser than the feed. We check that on a feed with equal flows of every size.

# %%
s, a, c, d = np.linspace(0, 400, 81), 2.5, 0.7, 100
as_printed = c * np.expm1(a * s / d) / (np.exp(a * s / d) + np.exp(a) - 2)
printed_size = np.average(s, weights=as_printed)
corrected_size = np.average(s, weights=fine_fraction(s, a, c, d))
erratum("fine-product", printed_size > s.mean() > corrected_size)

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
