# %% [markdown]
# # Lesson: find what a model's parameters depend on
#
# In this lesson you will write the whole method in NumPy: the inversion, the choice of terms and
# the test of the residuals. It takes about 25 minutes. You need linear regression and the idea of
# a tangent, and nothing from the paper.
#
# ## The problem
#
# A laboratory studies how fast a dye fades. Theory says that the colour $y$ falls with the time
# $t$ as $y = \text{level} \times e^{-\text{rate} \times t}$. But the two **parameters**, the level
# and the rate, change from one test to the next, and no theory says how.
#
# For each test the laboratory notes four **conditions**: the heat, the light, the acid and the
# stirring. It then measures the colour at just two times. We call one such test a **survey**.
# Which conditions move which parameter, and by how much?
#
# Our surveys are **simulated**, so we can check the answer. Each condition is given in standard
# deviations from its usual value.

# %% tags=["parameters"]
seed = 0  # fixes the simulated surveys
count = 60  # surveys
noise = 0.03  # standard deviation of a measured colour

# %% tags=["remove-input"]
from gblib.book.page import begin

begin("model_inversion/00_lesson", globals())

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from gblib.book.page import explore, figure, say, table
from gblib.plots import BLACK, BLUE, GREY, ORANGE, subplots

# %% [markdown]
# Both parameters must be positive, so we work with their logarithms,
# $q = (\ln \text{level}, \ln \text{rate})$. Any values of $q$ then give a sensible curve. For survey
# $k$, collect a 1 and the four conditions in a vector $z_k$. We assume that
#
# $$ q_k = A\,z_k . \tag{E1} $$
#
# The matrix $A$ has a row for each parameter. Its first column holds the usual values, and the
# other entries are slopes. Each slope is a **term** that the model may or may not need. We expect
# most of them to be zero, and our task is to find which are not.

# %%
names = ["constant", "heat", "light", "acid", "stirring"]
A_true = np.array(
    [
        [0.0, 0.0, 0.0, -0.15, 0.0],  # ln level: falls with the acid
        [-1.0, 0.4, 0.2, 0.0, 0.0],  # ln rate: rises with the heat and the light
    ]
)


def curve(t, q):
    """Colours at the times t, shape (surveys, 2), for q of shape (surveys, 2)."""
    level, rate = np.exp(q[:, [0]]), np.exp(q[:, [1]])
    return level * np.exp(-rate * t)


def simulate(count, rng):
    z = np.column_stack([np.ones(count), rng.normal(size=(count, 4))])
    t = np.sort(rng.uniform(0, 5, (count, 2)))
    return z, t, curve(t, z @ A_true.T) + rng.normal(0, noise, (count, 2))


z, t, y = simulate(count, np.random.default_rng(seed))

# %% tags=["hide-input"]
fig, ax = subplots(height=3.3)
fine = np.linspace(0, 5, 50)
ax.plot(fine, curve(fine, z[:12] @ A_true.T).T, "-", color=GREY, lw=0.7)
ax.plot(t[:12].T, y[:12].T, "o", color=BLUE, linestyle="none")
ax.set(xlabel="Time (hours)", ylabel="Colour")
figure(
    fig,
    "The first twelve surveys. The laboratory sees only the dots, two for each survey. "
    "The grey curves are the truth, which differs from survey to survey.",
    alt="Twelve decaying curves of different height and speed, with two dots on each.",
)

# %% [markdown]
# ## The obvious way, and why it fails
#
# Two points fix a curve with two parameters. So we might work out each survey's rate by itself,
# and then plot the rates against the conditions.

# %%
with np.errstate(invalid="ignore"):  # Noise can make a faint colour negative.
    rate_alone = np.log(y[:, 0] / y[:, 1]) / (t[:, 1] - t[:, 0])
rate_true = np.exp(z @ A_true[1])

# %% tags=["hide-input"]
fig, ax = subplots(height=3.3)
ax.plot(z[:, 1], rate_true, ".", color=BLACK, linestyle="none", label="True rate")
ax.plot(z[:, 1], rate_alone, "x", color=ORANGE, linestyle="none", label="Survey alone")
ax.axhline(0, color=GREY, lw=1)
ax.set(xlabel="Heat (standard deviations)", ylabel="Rate (per hour)")
ax.legend()
figure(
    fig,
    "Each survey's own estimate of its rate, beside the truth. Look for the crosses "
    "that lie far from the dots.",
    alt="The true rates rise with the heat. Many estimates scatter widely round them.",
)

# %% tags=["remove-input"]
say(
    """
    Of the {count} estimates, {wild} are impossible or wrong by more than half. When a
    survey's two times lie close together, a little noise tilts the curve through them
    a long way. A plain regression would trust those surveys as much as the good ones.
    With one point in each survey, we could not even begin.
    """,
    count=count,
    wild=int((~(np.abs(rate_alone / rate_true - 1) < 0.5)).sum()),
    holds=not (np.abs(rate_alone / rate_true - 1) < 0.5).all(),
)

# %% [markdown]
# We could instead fit $A$ to all the surveys at once, by nonlinear least squares. That works, but
# every set of terms that we want to try then needs a nonlinear fit of its own. With eight terms
# there are 256 sets, and with thirty there are a billion. We would like the speed of linear
# regression, where trying one more term costs almost nothing.
#
# ## Idea 1: replace the model by its tangent
#
# The **residuals** of survey $k$ are what was measured less what the model gives,
# $m_k(q) = y_k - \text{curve}(t_k, q)$. Take any guess $q_k^*$. Near that guess, the residuals
# change almost linearly with $q$:
#
# $$ m_k(q) \approx m_k^* + M_k\,(q - q_k^*) . \tag{E2} $$
#
# Here $m_k^*$ holds the residuals at the guess. The matrix $M_k$ holds their derivatives, with a
# row for each measured point and a column for each parameter. We get it by nudging one parameter
# at a time.


# %%
def linearise(t, y, q, h=1e-6):
    m = y - curve(t, q)  # (surveys, points)
    nudged = [y - curve(t, q + step) for step in h * np.eye(q.shape[1])]
    M = np.stack([(new - m) / h for new in nudged], axis=2)  # (surveys, points, 2)
    return m, M


guess = np.tile([0.0, -0.5], (count, 1))  # the same rough guess for every survey
m, M = linearise(t, y, guess)

# %% tags=["hide-input"]
tried = np.column_stack([np.zeros(60), np.linspace(-2.5, 1, 60)])
fig, ax = subplots(height=3.1)
ax.plot(tried[:, 1], (y[0] - curve(t[0], tried))[:, 1], label="True residual")
ax.plot(tried[:, 1], m[0, 1] + M[0, 1, 1] * (tried[:, 1] + 0.5), label="Tangent (E2)")
ax.plot(-0.5, m[0, 1], "o", color=BLACK, linestyle="none", label="Guess")
ax.axhline(0, color=GREY, lw=1)
ax.set(xlabel="ln rate", ylabel="Residual")
ax.legend()
figure(
    fig,
    "One residual of the first survey. The tangent is good near the guess and poor far "
    "from it, so we shall have to repeat the step.",
    alt="An S-shaped curve, and a straight line that touches it at the guess.",
)

# %% [markdown]
# ## Idea 2: put the conditions in place of the parameters
#
# Now put (E1) into (E2), and ask for residuals of zero. Moving what we know to the right gives
#
# $$ M_k\,A\,z_k \approx M_k\,q_k^* - m_k^* . \tag{E3} $$
#
# The unknown $A$ was buried inside an exponential, and now it stands outside, multiplied by known
# numbers. This step is called **inversion**. No survey's own parameters are left in (E3), so no
# survey needs to determine them.
#
# Number the entries of $z_k$ from zero, so that $z_{k0}$ is the 1 and $z_{k1}$ is the heat. The left
# side is then a sum: $z_{k0} M_k$ times the first column of $A$, plus $z_{k1} M_k$ times the second,
# and so on. List the columns of $A$ one below another in a vector $\beta$, and stack the surveys.
# That is an ordinary linear regression,
#
# $$
# \underbrace{\begin{bmatrix} z_{10} M_1 & z_{11} M_1 & \cdots \\
# z_{20} M_2 & z_{21} M_2 & \cdots \\ \vdots & \vdots \end{bmatrix}}_{X} \beta \approx b , \tag{E4}
# $$
#
# where $b$ stacks the right sides of (E3). For one survey, $M_k$ has 2 rows and 2 columns and
# $z_k$ has 5 entries, so its block of $X$ has 2 rows and 10 columns. Column number $2i + j$,
# counting from zero, is the term "condition $i$ moves parameter $j$". Columns 0 and 1 are the two
# constants, and column 3 is the heat in the rate. NumPy's `kron` builds such a block.
#
# The tangent holds only near the guess, so we repeat. Solve (E4) for $A$, take $q_k^* = A\,z_k$ as
# each survey's new guess, and build $X$ and $b$ again. We call each round a **pass**, and a few
# passes are enough for $A$ to settle.


# %%
def regression(z, t, y, A):
    q = z @ A.T
    m, M = linearise(t, y, q)
    X = np.vstack([np.kron(z_k, M_k) for z_k, M_k in zip(z, M, strict=True)])
    b = np.concatenate([M_k @ q_k - m_k for M_k, q_k, m_k in zip(M, q, m, strict=True)])
    return X, b


def solve(X, b, columns):
    """Fit these columns only. Return A, and the residual sum of squares."""
    beta = np.zeros(X.shape[1])
    beta[columns] = np.linalg.lstsq(X[:, columns], b)[0]
    return beta.reshape(-1, 2).T, np.sum((b - X @ beta) ** 2)


A_start = np.zeros((2, 5))
A_start[:, 0] = guess[0]
passes = [A_start]
for _ in range(5):  # Each pass takes its tangent at the last pass's answer.
    X, b = regression(z, t, y, passes[-1])
    passes.append(solve(X, b, list(range(10)))[0])

# %% tags=["hide-input"]
fig, ax = subplots(height=3.3)
for j, name in enumerate(names[1:], 1):
    (line,) = ax.plot([A[1, j] for A in passes], marker="o", label=name)
    ax.plot(5.25, A_true[1, j], "<", color=line.get_color())
ax.set(xlabel="Pass", ylabel="Slope of ln rate")
fig.legend(ncols=4, loc="outside upper center")
figure(
    fig,
    "The slopes of the rate after each pass, with the truth as triangles on the right. "
    "The useless terms end small, but not at zero.",
    alt="The slopes on heat and light settle near 0.4 and 0.2, and the others near zero.",
)

# %% [markdown]
# ## Idea 3: make each term pay a price
#
# Any added column lowers the residual sum of squares $S$ a little, even a useless one. So we ask
# each column to pay for its place. With $N$ rows in the regression, we look for the columns that
# give the lowest
#
# $$ N \ln S + \text{price} \times \text{columns} . \tag{E5} $$
#
# A useless column lowers $N \ln S$ by about 1 on average, and by more than 4 one time in twenty.
# The usual prices have names. AIC charges 2, and BIC charges $\ln N$. The **extended BIC** charges
# $\ln N + 2 \ln (\text{candidates})$, because the best of many useless columns looks better than
# any one of them would. Our candidates are the eight slopes; the two constants always stay.
#
# We search by steps, starting from the constants alone. Try switching each candidate in or out, make
# the best switch, and stop when none helps. Each pass makes this search afresh on its own $X$ and $b$.


# %%
def choose(X, b, price, always=(0, 1)):
    def score(columns):
        return len(b) * np.log(solve(X, b, columns)[1]) + price * len(columns)

    best = list(always)
    while True:
        switched = [sorted({*best} ^ {j}) for j in range(X.shape[1]) if j not in always]
        challenger = min(switched, key=score)
        if score(challenger) >= score(best):
            return best
        best = challenger


def completed(z, t, y, price):
    A = A_start
    for _ in range(8):  # linearise, choose, move
        X, b = regression(z, t, y, A)
        columns = choose(X, b, price)
        A = solve(X, b, columns)[0]
    return A, columns


extended_bic = np.log(y.size) + 2 * np.log(8)
A, columns = completed(z, t, y, extended_bic)

# %% tags=["hide-input"]
parameters = ["ln level", "ln rate"]
labels = [f"{name}\nin {which[3:]}" for name in names for which in parameters]


def draw_terms(price):
    slopes = completed(z, t, y, price)[0].T.ravel()[2:]
    fig, ax = subplots(height=3.1)
    ax.bar(labels[2:], slopes, color=BLUE, label="Chosen")
    ax.plot(A_true.T.ravel()[2:], "_", color=ORANGE, ms=26, mew=3, ls="", label="Truth")
    ax.set(
        ylabel="Slope", ylim=(-0.25, 0.5), title=f"Terms kept: {(slopes != 0).sum()}"
    )
    ax.tick_params(axis="x", labelsize=9)
    ax.legend()
    return fig


explore(
    draw_terms,
    [0.01, 0.5, 2, 5, 9, 30, 80, 150],
    "Price of a term",
    "Move the slider. A low price lets useless terms in, and a very high one drives "
    "real terms out. Between them lies a wide range that gives the same answer.",
    alt="Bars for the chosen slopes, with marks for the three true ones.",
    start=9,
)

# %% tags=["remove-input"]
say(
    """
    The extended BIC's price here is {price:.1f}. It keeps exactly the three true terms,
    and no slope is wrong by more than {worst:.2f}.
    """,
    price=extended_bic,
    worst=np.abs(A - A_true)[:, 1:].max(),
    holds=((A != 0) == (A_true != 0))[:, 1:].all(),
    otherwise="""
    The extended BIC's price here is {price:.1f}. With these surveys it does not find
    exactly the true terms, and the worst slope is wrong by {worst:.2f}.
    """,
)

# %% [markdown]
# ## Idea 4: ask whether the residuals can be predicted
#
# On a real plant there is no truth to compare with. How can we tell whether a model lacks
# something? We cannot judge by the size of its residuals, because we seldom know the noise well
# enough. But if a term that we left out can *predict* the residuals, the model can be improved.
#
# To have something to find, we fit a model that lacks the light's effect on the rate.


# %%
def fitted(z, t, y, columns):
    A = A_start
    for _ in range(6):
        X, b = regression(z, t, y, A)
        A = solve(X, b, columns)[0]
    return X, b


without_light = [0, 1, 3, 6]  # the constants, heat in the rate, acid in the level
X, b = fitted(z, t, y, without_light)

# %% [markdown]
# Regress $b$ on the columns of $X$ that the model uses, and call what is left over $r$. Regress an
# unused column on the same columns, and call what is left over $x$. This is the part of the unused
# term that the model cannot already imitate. Each survey now casts a
# **vote** $v_k$: the sum of $x \times r$ over its own points. If the term is useless, the votes are
# as often negative as positive. If it is needed, they agree. The statistic
#
# $$ T = \frac{\sum_k v_k}{\sqrt{\sum_k v_k^2}} \tag{E6} $$
#
# measures that agreement, and the size of the noise cancels out of it.
#
# How large can $T$ be by chance? If no term is missing, each survey's residuals might as well have
# had the opposite sign. So we flip the sign of $r$ in a random choice of whole surveys. We regress
# the flipped values on the model's columns, as we did the real ones, and work out $T$ from what is
# left. We tried several columns, so each time we note the *largest* $|T|$ among them.
#
# The **p-value** is the share of these chance values that match or beat the real one. We count the
# real one among them, so with 199 random draws the p-value is never below 1/200.


# %%
def residual_test(X, b, columns, rng, draws=199, points=2):
    Q = np.linalg.qr(X[:, columns])[0]

    def unexplained(v):
        return v - Q @ (Q.T @ v)

    unused = [j for j in range(X.shape[1]) if j not in columns]
    x, r = unexplained(X[:, unused]), unexplained(b)

    def T(r):
        votes = (x * r[:, None]).reshape(-1, points, len(unused)).sum(axis=1)
        return votes.sum(axis=0) / np.sqrt((votes**2).sum(axis=0))

    flips = rng.choice([-1, 1], (draws, len(b) // points)).repeat(points, axis=1)
    chance = np.array([np.abs(T(unexplained(flip * r))).max() for flip in flips])
    p_value = (1 + (chance >= np.abs(T(r)).max()).sum()) / (1 + draws)
    return dict(zip(unused, T(r), strict=True)), chance, p_value


T, chance, p_value = residual_test(X, b, without_light, np.random.default_rng(seed))

# %% [markdown]
# The p-value says whether something is missing. Several columns may resemble the missing one and
# all score a high $|T|$, so to name it we ask which column would lower $S$ the most.

# %%
strongest = min(T, key=lambda j: solve(X, b, [*without_light, j])[1])

# %% tags=["hide-input"]
term = labels[strongest].replace("\n", " ")
fig, ax = subplots(height=3)
ax.hist(chance, np.arange(0, 6, 0.2), color=GREY, label="By chance")
ax.axvline(max(map(abs, T.values())), color=BLUE, lw=2.5, label="Real")
ax.set(xlabel="Largest |T| among the unused terms", ylabel="Random flips")
ax.legend()
figure(
    fig,
    "The real statistic against what chance gives. The further the line stands to the "
    "right of the heap, the stronger the evidence of a missing term.",
    alt="A heap of chance values near two, and a line for the real value to its right.",
)

# %% tags=["remove-input"]
say(
    """
    The p-value is {p_value:.3f}, well within the usual limit of 0.05, and the strongest
    term is "{term}". The test has found the fault, and says how to mend it.
    """,
    p_value=p_value,
    term=term,
    holds=p_value < 0.03 and strongest == 5,
)

# %% [markdown]
# A large p-value is not proof that nothing is missing. It may only mean that there were too few
# surveys. The chance that a test finds a fault that is really there is called its **power**. To see
# it, we repeat the whole experiment many times, always leaving out the light.


# %% tags=["hide-input"]
def p_of(size, rng):
    X, b = fitted(*simulate(size, rng), without_light)
    return residual_test(X, b, without_light, rng, draws=59)[2]


rng, sizes = np.random.default_rng(seed), [10, 15, 20, 30, 45, 60]
p_values = {size: np.array([p_of(size, rng) for _ in range(50)]) for size in sizes}


def draw_power(size):
    power = np.mean(p_values[size] <= 0.05)
    fig, ax = subplots(height=3)
    bars = ax.hist(p_values[size], np.linspace(0, 1, 21) + 1e-9, color=GREY)[2]
    bars[0].set_color(BLUE)
    ax.set(xlabel="p-value", ylabel="Experiments, of 50", ylim=(0, 52))
    ax.set_title(f"Power: the missing term is found in {power:.0%}")
    return fig


explore(
    draw_power,
    sizes,
    "Number of surveys",
    "The model is wrong in every experiment, but only those in the blue bar notice. "
    "Move the slider to see how many surveys the test needs.",
    alt="A histogram of p-values, which gathers below 0.05 as the surveys grow in number.",
    start=15,
)

# %% [markdown]
# Votes are a weak test on few surveys, because (E6) can never exceed the square root of their
# number. Below 30 surveys the library therefore uses [a stronger statistic](06_validation.ipynb).
# It also warns you when there are too few surveys for a large p-value to mean much.
#
# ## The same with `gblib`
#
# `complete` does ideas 1 to 3, and `validate` does idea 4. You give the curve in its own
# parameters, and `links` says that it is their logarithms that follow (E1).

# %%
from gblib.inversion import Curve, Surveys, complete, validate

surveys = Surveys(t, y, pd.DataFrame(z[:, 1:], columns=names[1:]))
fading = Curve(lambda t, level, rate: level * np.exp(-rate * t))
start, links = {"level": 1.0, "rate": 0.6}, {"level": "log", "rate": "log"}

result = complete(fading, surveys, start, links=links)
print(result)

known = {"level": ["acid"], "rate": ["heat"]}  # no search: fit just these terms
lacking = complete(fading, surveys, start, links=links, force=known, criterion=None)
check = validate(lacking, surveys, statistic="votes")
print(check)

# %% [markdown]
# The brackets hold standard errors. Our few lines and the library should agree, on the
# coefficients and on every $|T|$. The p-values need not be equal, because the library draws its
# own flips, and more of them.

# %%
ours = A.T.ravel()[columns]
same_model = ours.shape == result.estimates.shape and np.allclose(
    ours, result.estimates, atol=1e-3
)
same_test = np.allclose(
    np.sort(np.abs(list(T.values()))), np.sort(check.table["t"].abs()), atol=1e-2
)

# %% tags=["remove-input"]
say(
    """
    They do. The library adds safeguards that our loop lacks: it shortens a step that
    would raise the error, and says so if the terms never settle.
    """,
    holds=same_model and same_test,
)

# %% [markdown]
# ## Exercise 1. Change a value
#
# Call `completed` with the price of AIC, on 50 new sets of surveys. How often does it keep a
# useless term? Compare the extended BIC.

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
rng = np.random.default_rng(seed + 1)
sets = [simulate(count, rng) for _ in range(50)]
true_columns = {0, 1, 3, 5, 6}
fooled = {
    price: np.mean([bool({*completed(*own, price)[1]} - true_columns) for own in sets])
    for price in (2, extended_bic)
}

# %% tags=["solution", "remove-input"]
say(
    """
    AIC keeps a useless term in {aic:.0%} of the sets, and the extended BIC in
    {ebic:.0%}. Each of five useless columns has about one chance in six of paying a
    price of 2.
    """,
    aic=fooled[2],
    ebic=fooled[extended_bic],
    holds=fooled[2] > fooled[extended_bic],
)

# %% [markdown]
# ## Exercise 2. Take data away
#
# Keep only one point of each survey, the first in half of them and the second in the rest. No
# survey can now determine its two parameters. Does inversion still work? Use 150 surveys.

# %% [markdown] tags=["solution"]
# ### Solution

# %% tags=["solution"]
z_many, t_many, y_many = simulate(150, np.random.default_rng(seed))
kept = np.arange(150)[:, None], np.arange(150)[:, None] % 2
A_single = completed(z_many, t_many[kept], y_many[kept], np.log(150) + 2 * np.log(8))[0]
table(pd.DataFrame(A_single, parameters, names), "A from single points.", spec=".2f")

# %% tags=["solution", "remove-input"]
say(
    """
    It does. Each survey adds one row to (E4), and only the stack of all the rows has to
    determine $A$.
    """,
    holds=np.abs(A_single - A_true).max() < 0.1,
)

# %% [markdown]
# ## Exercise 3. Write a step
#
# Our `linearise` nudges the parameters. Work out $M_k$ exactly for the fading curve, write it as a
# function, and compare the two. Remember that $q$ holds logarithms, and that the residual is the
# measurement *less* the curve.

# %% [markdown] tags=["solution"]
# ### Solution

# %% [markdown] tags=["solution"]
# The curve's derivative by $\ln \text{level}$ is the curve itself. Its derivative by
# $\ln \text{rate}$ is the curve times $-\text{rate} \times t$. The residual has the opposite signs.


# %% tags=["solution"]
def exact_derivatives(t, q):
    colour, rate = curve(t, q), np.exp(q[:, [1]])
    return np.stack([-colour, colour * rate * t], axis=2)


np.testing.assert_allclose(exact_derivatives(t, guess), M, atol=1e-5)

# %% [markdown]
# ## Where next
#
# The same steps complete [a hydrocyclone with thirty candidate terms](02_method.ipynb). To try them
# on a file of your own, use [the notebook for curves](../your_data/complete_model.ipynb).
