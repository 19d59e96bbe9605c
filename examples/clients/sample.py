"""python sample.py [URL [SEED]]: prints the seed, then five variates."""

import sys

import httpx

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
seed = sys.argv[2] if len(sys.argv) > 2 else "42"

request = {"params": {"expr": "exp(i*m*t) / (1 + b^2*t^2)", "m": 0.1, "b": 2}, "n": 5, "seed": seed}
response = httpx.post(f"{url}/sample/cf", json=request, timeout=60)
answer = response.json()
if response.is_error:
    sys.exit(f"{answer['code']}: {answer['detail']}")

print(answer["meta"]["request"]["seed"], *answer["samples"], sep="\n")
