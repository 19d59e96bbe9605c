import numpy as np
from scipy import stats

from tests.harness.reference import Scalar, Statistic, also_run, reference

also_run(distribution="choice", params={"population": [3, 1, 4, 15, 9]})
also_run(distribution="choice", params={"population": [0.5, 1.5, 2.5], "size": 4, "replace": True})
also_run(distribution="choice", params={"population": ["a", None, 2], "weights": [1, 0, 3], "replace": True})
also_run(distribution="multinomial", params={"trials": 12, "p": [0.1, 0, 0.6, 0.3]})


def _finite(masses):
    cdf = np.append(0, np.cumsum(masses))
    return Scalar(lambda x: cdf[np.clip(np.floor(x) + 1, 0, len(masses)).astype(int)])


@reference("choice")
def choice(population, size, replace, weights=None):
    p = np.array(weights or [1] * len(population), float)
    p /= p.sum()
    pairs = np.outer(p, p)
    if not replace:
        pairs = (pairs - np.diag(p * p)) / (1 - p)[:, None]

    def first_pair(rows):
        return [len(p) * population.index(row[0]) + population.index(row[1]) for row in rows]

    return [Statistic("the first two items", first_pair, _finite(pairs.ravel()))]


@reference("multinomial")
def multinomial(trials, p):
    def count_of(*categories):
        law = Scalar.of(stats.binom(trials, sum(p[j] for j in categories)))
        return Statistic(f"the count of {categories}", lambda rows: rows[:, categories].sum(axis=1), law)

    return [count_of(0), count_of(len(p) - 1), count_of(0, len(p) - 2)]
