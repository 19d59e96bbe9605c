"""Two classroom exercises in rejection sampling, with a mixture of gammas and a mixture of betas as proposal.

python examples/rejection_exercises.py
"""

import math

import rngcore


def gamma_mixture(theta: float, n: int = 10_000, seed: int = 1) -> rngcore.Result:
    """f(x) is proportional to sqrt(4 + x) x^(theta - 1) exp(-x), for x > 0.

    Since sqrt(4 + x) <= 2 + sqrt(x), the formula lies under (2 x^(theta - 1) + x^(theta - 1/2)) exp(-x).
    That is a weighted sum of two gamma densities, and the sum of the weights is a bound.
    """
    weights = {theta: 2 * math.gamma(theta), theta + 0.5: math.gamma(theta + 0.5)}
    components = [
        {"distribution": "gamma", "params": {"shape": shape}, "weight": weight}
        for shape, weight in weights.items()
    ]
    return rngcore.sample(
        "pdf",
        params={"expr": "sqrt(4 + x) * x^(theta - 1) * exp(-x)", "theta": theta},
        lower=0,
        method="rejection",
        options={
            "proposal": {"distribution": "mixture", "params": {"components": components}},
            "bound": sum(weights.values()),
        },
        n=n,
        seed=seed,
    )


def beta_mixture(theta: float, beta: float, n: int = 10_000, seed: int = 1) -> rngcore.Result:
    """f(x) is proportional to x^(theta - 1) / (1 + x^2) + sqrt(2 + x^2) (1 - x)^(beta - 1), on (0, 1).

    The terms lie under x^(theta - 1) and sqrt(3) (1 - x)^(beta - 1), which are multiples of two beta
    densities. Here the bound is left out, so the least one is found.
    """
    components = [
        {"distribution": "beta", "params": {"a": theta, "b": 1}, "weight": 1 / theta},
        {"distribution": "beta", "params": {"a": 1, "b": beta}, "weight": math.sqrt(3) / beta},
    ]
    return rngcore.sample(
        "pdf",
        params={"expr": "x^(a - 1) / (1 + x^2) + sqrt(2 + x^2) * (1 - x)^(b - 1)", "a": theta, "b": beta},
        lower=0,
        upper=1,
        method="rejection",
        options={"proposal": {"distribution": "mixture", "params": {"components": components}}},
        n=n,
        seed=seed,
    )


if __name__ == "__main__":
    for title, result in [("Gamma mixture", gamma_mixture(2)), ("Beta mixture", beta_mixture(0.5, 0.5))]:
        figures = result.diagnostics
        print(
            f"{title}: integral {figures['integral']:.6f}, bound {figures['bound']:.4f}, "
            f"{figures['acceptance_rate']:.1%} accepted, mean {result.samples.mean():.4f}"
        )
