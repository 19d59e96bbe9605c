"""The measurements behind the harness. Each raises AssertionError with what it found."""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-7
"""The level of each statistical test. The whole harness makes some tens of thousands."""

TAIL_ERROR = 1e-6


def dense_uniforms(count):
    """Values that the stream can give: half spread evenly, half over every binade of both tails."""
    generator = np.random.default_rng(7)
    even = (np.arange(count // 2) + generator.random(count // 2)) / (count // 2)
    small = np.append(2.0 ** -np.linspace(1, 53, count // 4), 2.0**-54)
    small = (np.floor(small * 2**52) + 0.5) / 2**52
    return np.unique(np.concatenate([even, small, 1 - small]))


def u_errors(law, u, x):
    """For each x, the least e for which it lies in [Q(u - e), Q(u + e)], give or take 4 ulps."""
    x = np.asarray(x)
    if x.dtype.kind == "i":
        before, after = x - 1.0, x + 0.0
    else:
        before, after = _stepped(x, -5), _stepped(x, 4)
    errors, low = np.zeros(u.size), u <= 0.5
    errors[low] = np.maximum(law.cdf(before[low]) - u[low], u[low] - law.cdf(after[low]))
    v = 1 - u[~low]
    errors[~low] = np.maximum(v - law.above(before[~low]), law.above(after[~low]) - v)
    assert not np.isnan(errors).any(), f"no u-error at u = {u[np.isnan(errors)][0]!r}"
    return np.maximum(errors, 0)


def check_inversion(law, u, x, reported, allowed, tails=True):
    """The u-error, the honesty of the reported figure, and the relative error in the tails."""
    errors = u_errors(law, u, x)
    worst = errors.max() - law.accuracy
    assert worst <= allowed, f"u-error {worst:.3g} at u = {u[errors.argmax()]!r}; {allowed:.3g} is allowed"
    assert reported is None or reported >= worst / 2, f"u-error {worst:.3g} was reported as {reported:.3g}"
    if tails and law.exact_tails:
        shares = errors / np.minimum(u, 1 - u)
        assert shares.max() <= TAIL_ERROR, f"tail error {shares.max():.3g} at u = {u[shares.argmax()]!r}"


def check_fit(law, values, slack=0.0, name="the sample"):
    """Counts from the extremes inwards, chi-square over the body, and independence of neighbours."""
    values = np.asarray(values, float)
    assert values.ndim == 1, f"{name} must be one number for each sample"
    assert values.size >= 100, f"{name} is too small to test"
    assert not np.isnan(values).any(), f"{name} holds NaN"
    ordered = np.sort(values)
    _check_counts(law, ordered, slack + law.accuracy, name)
    if slack < 1e-5:
        _check_cells(law, ordered, name)
    _check_neighbours(values, name)


def _check_counts(law, ordered, slack, name):
    """The number of values up to x is binomial. It is tested at order statistics, the extremes included."""
    n = ordered.size
    outer = np.unique(np.geomspace(1, n / 20, 14).astype(int)) - 1
    x = np.unique(ordered[np.concatenate([outer, np.arange(1, 20) * n // 20, n - 1 - outer])])
    # Rounding may have moved a value, so each share is taken on the side that is kinder to the sampler.
    for side, count, share in (
        ("up to", np.searchsorted(ordered, x, "right"), law.cdf(_stepped(x, 4))),
        ("from", n - np.searchsorted(ordered, x, "left"), law.above(_before(x))),
    ):
        chances = stats.binom.sf(count - 1, n, np.clip(share + slack, 0, 1))
        at = np.argmin(chances)
        finding = f"{count[at]} values {side} {x[at]!r}, where {n * share[at]:.4g} are expected"
        assert chances[at] > FALSE_ALARM, f"{name} has {finding}"


def _check_cells(law, ordered, name):
    n = ordered.size
    cells = min(50, n // 200)
    edges = np.unique(ordered[np.arange(1, cells) * n // cells])
    edges = edges[np.searchsorted(ordered, edges, "right") <= n - 50]
    if not edges.size:
        return
    counts = np.diff(np.searchsorted(ordered, edges, "right"), prepend=0, append=n)
    expected = n * np.diff(law.cdf(_stepped(edges, 4)), prepend=0, append=1)
    assert expected.min() > 0, f"{name} has values where the law has no mass"
    chance = stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), edges.size)
    assert chance > FALSE_ALARM, f"{name} fails chi-square with p = {chance:.3g}"


def _check_neighbours(values, name):
    ranks = stats.rankdata(values) / values.size - 0.5
    for what, scores in (("values", ranks), ("sizes", np.abs(ranks))):
        scores = scores - scores.mean()
        if np.count_nonzero(scores > 0) > 0.02 * scores.size < np.count_nonzero(scores < 0):
            z = (scores[1:] * scores[:-1]).sum() / (scores * scores).sum() * np.sqrt(scores.size)
            assert stats.norm.sf(abs(z)) > FALSE_ALARM, (
                f"in {name}, neighbouring {what} correlate (z = {z:.1f})"
            )


def _before(x):
    # SciPy's discrete laws may round a point just under an integer up to it.
    return np.where(x == np.round(x), np.minimum(_stepped(x, -5), x - 1e-9 * (x != 0)), _stepped(x, -5))


def _stepped(x, places):
    with np.errstate(over="ignore", under="ignore"):
        for _ in range(abs(places)):
            x = np.nextafter(x, np.inf * places)
    return x
