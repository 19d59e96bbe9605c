"""Run the studies of Mei et al. (2020) and Sajib et al. (2021), and print our figures beside theirs.

    python examples/reproduce_papers.py [--seed SEED]

The output is Markdown. The printed figures are in printed_mei.csv and printed_sajib.csv.
"""

import argparse
import csv
import functools
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import rngcore

SEED = 2020
REPLICATIONS = 1000
NOTABLE_GAP = 3.0  # standard errors

MEI_LAWS = {
    "normal": {"mean": 2, "sd": 3},
    "laplace": {"loc": 5, "scale": 3},
    "gamma": {"shape": 2, "rate": 2},
    "variance_gamma": {"loc": 2.585e-4, "theta": -1.51e-4, "sigma": math.sqrt(6.447e-5), "nu": 0.422},
}
MEI_FIGURES = {
    "average_estimate": "#.4g",
    "percentage_bias": ".2f",
    "standardised_bias": ".2f",
    "rmse": "#.4g",
}

# The names of the parameters, and the paper's own method, which it sets against R's built-in one.
SAJIB_LAWS = {
    "normal": (("mean", "sd"), "choudhury"),
    "gamma": (("shape", "rate"), "root_finding"),
    "noncentral_chi2": (("df", "noncentrality"), "abdel_aty"),
}
SAJIB_SIZES = [20, 40, 80, 160, 320]
SAJIB_TABLES = {
    "joint_rmse": "joint RMSE",
    "coverage": "coverage, %",
    "ks": "two-sample KS rejection rate, %",
}


class Comparison(NamedTuple):
    ours: float
    printed: str
    mcse: float
    form: str

    @property
    def gap(self) -> float:
        """In standard errors. The printed figure has a Monte Carlo error as large as ours, and is rounded."""
        digits, _, power = self.printed.partition("e")
        last_place = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
        return (self.ours - float(self.printed)) / math.sqrt(2 * self.mcse**2 + last_place**2 / 12)

    def __str__(self) -> str:
        ours = f"{self.ours:.3e}".replace("e-0", "e-") if "e" in self.printed else f"{self.ours:{self.form}}"
        text = f"{ours} ({self.printed})"
        return f"**{text}**" if abs(self.gap) > NOTABLE_GAP else text


def printed(paper: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(f"printed_{paper}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _one(entries: list[dict], **wanted: object) -> dict:
    return next(entry for entry in entries if all(entry[key] == value for key, value in wanted.items()))


def _own_seed(seed: int, paper: str, *law: str) -> int:
    """One for each law of each paper: with one seed for all, they would all be lucky or unlucky together."""
    laws = dict.fromkeys((line["law"], line.get("params")) for line in printed(paper))
    return 100 * seed + 10 * (paper == "sajib") + list(laws).index((*law, None)[:2])


@functools.cache
def _mei_study(law: str, seed: int) -> rngcore.StudyResult:
    lines = [line for line in printed("mei") if line["law"] == law]
    methods, sizes = (list(dict.fromkeys(line[key] for line in lines)) for key in ("method", "n"))
    fields = {"methods": methods, "sizes": sizes, "replications": REPLICATIONS}
    return rngcore.study(law, params=MEI_LAWS[law], seed=_own_seed(seed, "mei", law), **fields)


def compare_mei(line: dict[str, str], seed: int) -> list[Comparison]:
    """The paper prints both biases without their sign."""
    rows = _mei_study(line["law"], seed).rows
    row = _one(rows, method=line["method"], n=int(line["n"]), parameter=line["parameter"])
    return [
        Comparison(abs(row[name]) if "bias" in name else row[name], line[name], row[f"{name}_mcse"], form)
        for name, form in MEI_FIGURES.items()
    ]


@functools.cache
def _sajib_study(law: str, values: str, seed: int) -> rngcore.StudyResult:
    names, method = SAJIB_LAWS[law]
    params = dict(zip(names, map(float, values.split()), strict=True))
    fields = {"methods": [method, "inversion"], "sizes": SAJIB_SIZES, "replications": REPLICATIONS}
    return rngcore.study(law, params=params, seed=_own_seed(seed, "sajib", law, values), **fields)


def compare_sajib(line: dict[str, str], seed: int) -> list[Comparison]:
    result, found = _sajib_study(line["law"], line["params"], seed), []
    for n in SAJIB_SIZES:
        if line["figure"] == "joint_rmse":
            entry = _one(result.joint_rmse, method=line["method"], n=n)
            ours, mcse, form = entry["rmse"], entry["rmse_mcse"], "#.3g"
        elif line["figure"] == "coverage":
            entry = _one(result.rows, method=line["method"], n=n, parameter=line["parameter"])
            ours, mcse, form = 100 * entry["coverage"], 100 * entry["coverage_mcse"], ".1f"
        else:
            entry = _one(result.ks, n=n)
            ours, mcse, form = 100 * entry["rejection_rate"], 100 * entry["rejection_rate_mcse"], ".1f"
        found.append(Comparison(ours, line[str(n)], mcse, form))
    return found


def _table(title: str, labels: list[str], figures: list[str], rows: list[list]) -> str:
    lines = [labels + figures, ["---"] * len(labels) + ["--:"] * len(figures), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def report(seed: int) -> str:
    tables, everything = [], []
    for number, is_second in ((1, False), (2, True)):
        labels = ["law", "method", "parameter", "n"]
        lines = [line for line in printed("mei") if (line["law"] == "variance_gamma") == is_second]
        rows = [[*map(line.get, labels), *compare_mei(line, seed)] for line in lines]
        tables.append(
            _table(
                f"Mei et al., Table {number}",
                labels,
                ["average", "bias, %", "standardised bias, %", "RMSE"],
                rows,
            )
        )
        everything += rows
    for figure, title in SAJIB_TABLES.items():
        lines = [line for line in printed("sajib") if line["figure"] == figure]
        labels = [label for label in ("method", "parameter") if lines[0][label]]
        rows = [
            [
                f"{line['law']}({line['params'].replace(' ', ', ')})",
                *map(line.get, labels),
                *compare_sajib(line, seed),
            ]
            for line in lines
        ]
        tables.append(
            _table(f"Sajib et al., {title}", ["law", *labels], [f"n = {n}" for n in SAJIB_SIZES], rows)
        )
        everything += rows
    gaps = [abs(cell.gap) for cell in itertools.chain(*everything) if isinstance(cell, Comparison)]
    notable = sum(gap > NOTABLE_GAP for gap in gaps)
    verdict = f"Of {len(gaps)} figures, the {notable} in bold differ by over {NOTABLE_GAP:g} standard errors."
    return "\n".join([f"Each cell is ours, then the printed figure in brackets. {verdict}\n", *tables])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=SEED)
    print(report(parser.parse_args().seed), end="")
