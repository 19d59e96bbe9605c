"""A bounded load test of a server that it starts itself: `python -m benchmarks.load [--seconds 300]`.

Clients mix small, large, new, invalid and abandoned requests. The exit status is 1 if any answer is wrong,
if any is a 5xx other than a 503 with Retry-After, or if the server's memory keeps growing.
"""

import argparse
import functools
import hashlib
import random
import statistics
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import httpx
import numpy as np
import orjson

import rngcore
from benchmarks.live import LiveServer

_SEEDS = 8
_MOST_REQUESTS = 500_000  # for each client
_MOST_GROWTH = 1.1
# Small enough to fill early, so that the memory of the rest of the run must be flat.
_SETTINGS = {"RNGCORE_CACHE_BYTES": 2**24, "RNGCORE_MAX_QUEUE": 4, "RNGCORE_LOG_LEVEL": "warning"}
_LAWS: list[tuple[str, dict[str, Any]]] = [
    ("normal", {"mean": 2, "sd": 3}),
    ("gamma", {"shape": 2}),
    ("poisson", {"mean": 30}),
    ("cf", {"expr": "(1 + t^2/2)^(-2)"}),
]
_INVALID = [
    ("normal", b'{"params": {"sd": -1}}', "invalid_parameter"),
    ("nromal", b"{}", "unknown_distribution"),
    ("normal", b'{"n": 1e12}', "limit_exceeded"),
    ("normal", b'{"n": 5,', "invalid_request"),
    ("cf", b'{"params": {"expr": "exp(-t^2"}}', "invalid_expression"),
    ("cf", b'{"params": {"expr": "exp(-t^4)"}}', "invalid_cf"),
]


class Wrong(Exception):
    pass


class Busy(Exception):
    pass


@functools.cache
def _true_hash(law: int, n: int, seed: int) -> str:
    name, params = _LAWS[law]
    return rngcore.sample(name, params=params, n=n, seed=seed, diagnostics="none").meta["sha256"]


def _accept(answer: httpx.Response, status: int = 200) -> httpx.Response:
    if answer.status_code == 503 and "retry-after" in answer.headers:
        raise Busy
    if answer.status_code != status:
        raise Wrong(f"{answer.url.path}: {answer.status_code} {answer.read()[:200]!r}")
    return answer


def _hash_in_json(answer: httpx.Response) -> str:
    document = orjson.loads(answer.content)
    if hashlib.sha256(np.array(document["samples"], "<f8")).hexdigest() != document["meta"]["sha256"]:
        raise Wrong(f"{answer.url.path}: the samples do not have the stated hash")
    return document["meta"]["sha256"]


def _known(client: httpx.Client, chance: random.Random, n: int, format: str) -> None:
    law, seed = chance.randrange(len(_LAWS)), chance.randrange(_SEEDS)
    name, params = _LAWS[law]
    request = {"params": params, "n": n, "seed": seed, "format": format}
    answer = _accept(client.post(f"/sample/{name}", json=request))
    found = _hash_in_json(answer) if format == "json" else hashlib.sha256(answer.content).hexdigest()
    if found != _true_hash(law, n, seed):
        raise Wrong(f"{name} {request}: the hash is not the library's")


def _new_law(client: httpx.Client, chance: random.Random) -> None:
    a = chance.uniform(1.1, 1.9)
    name, params = chance.choice([("gamma", {"shape": a}), ("cf", {"expr": "exp(-abs(t)^a)", "a": a})])
    _hash_in_json(_accept(client.post(f"/sample/{name}", json={"params": params, "n": 100})))


def _invalid(client: httpx.Client, chance: random.Random) -> None:
    name, body, code = chance.choice(_INVALID)
    answer = _accept(client.post(f"/sample/{name}", content=body), 404 if code.startswith("unknown") else 422)
    if answer.json()["code"] != code:
        raise Wrong(f"{body!r}: {answer.json()['code']}, not {code}")


def _abandoned(client: httpx.Client, chance: random.Random) -> None:
    query = chance.choice(["n=1e10&format=f64", "n=1e9&format=csv", "n=1e7"])
    with client.stream("GET", f"/sample/normal?{query}") as answer:
        next(_accept(answer).iter_raw())


def _large_body(client: httpx.Client, chance: random.Random) -> None:
    count = chance.randrange(100_000, 200_000)
    if _accept(client.post("/cdf/normal", json={"x": [0.0] * count})).json()["values"] != [0.5] * count:
        raise Wrong("the normal cdf at 0 is not 1/2")


_MIX: dict[str, tuple[int, Callable[[httpx.Client, random.Random], object]]] = {
    "Health check": (10, lambda client, _: _accept(client.get("/healthz"))),
    "n = 100": (55, functools.partial(_known, n=100, format="json")),
    "Invalid": (15, _invalid),
    "New law": (8, _new_law),
    "n = 200,000 as JSON": (4, functools.partial(_known, n=200_000, format="json")),
    "n = 2,000,000 as f64": (4, functools.partial(_known, n=2_000_000, format="f64")),
    "Abandoned download": (3, _abandoned),
    "Large body": (1, _large_body),
}


def _client(url: str, number: int, end: float) -> list[tuple[str, str, float]]:
    """For each request: its kind, its outcome and its seconds."""
    chance, outcomes = random.Random(number), []
    with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
        while time.monotonic() < end and len(outcomes) < _MOST_REQUESTS:
            (kind,) = chance.choices(list(_MIX), [weight for weight, _ in _MIX.values()])
            began, outcome = time.perf_counter(), "right"
            try:
                _MIX[kind][1](client, chance)
            except Busy:
                outcome = "busy"
            except (Wrong, httpx.HTTPError) as fault:
                outcome = "wrong"
                print(f"{kind}: {fault!r}", file=sys.stderr)
            outcomes.append((kind, outcome, time.perf_counter() - began))
    return outcomes


def _report(outcomes: list[tuple[str, str, float]], memory: list[int]) -> bool:
    counts, seconds = Counter(outcome[:2] for outcome in outcomes), defaultdict(list)
    for kind, _, elapsed in outcomes:
        seconds[kind].append(elapsed)
    print("| Request | Right | 503 | Wrong | Median ms | 99% ms |\n|---|--:|--:|--:|--:|--:|")
    for kind in filter(seconds.__contains__, _MIX):
        median, slow = np.quantile(seconds[kind], [0.5, 0.99]) * 1e3
        tallies = " | ".join(f"{counts[kind, outcome]:,}" for outcome in ("right", "busy", "wrong"))
        print(f"| {kind} | {tallies} | {median:,.0f} | {slow:,.0f} |")
    quarters = [statistics.median(part) / 1e6 for part in np.array_split(memory, 4)]
    medians = ", ".join(f"{size:.0f}" for size in quarters)
    print(f"\nServer's memory in MB, median of each quarter: {medians}; peak {max(memory) / 1e6:.0f}.")
    return all(outcome != "wrong" for _, outcome in counts) and quarters[3] <= _MOST_GROWTH * quarters[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--clients", type=int, default=16)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    if not (2 <= options.seconds <= 3600 and 1 <= options.clients <= 256):
        parser.error("--seconds goes from 2 to 3600, and --clients from 1 to 256")
    for law in range(len(_LAWS)):
        _true_hash(law, 100, 0)
    with LiveServer("--workers", str(options.workers), **_SETTINGS) as server:
        server.wait_for()
        end, memory = time.monotonic() + options.seconds, []
        with ThreadPoolExecutor(options.clients) as pool:
            clients = [pool.submit(_client, server.url, number, end) for number in range(options.clients)]
            while time.monotonic() < end or len(memory) < 4:
                memory.append(server.memory())
                time.sleep(0.25)
        faults = [line for line in server.log().splitlines() if '"level":"error"' in line]
    for line in faults[:10]:
        print(line, file=sys.stderr)
    passed = _report([outcome for client in clients for outcome in client.result()], memory)
    return 0 if passed and not faults else 1


if __name__ == "__main__":
    sys.exit(main())
