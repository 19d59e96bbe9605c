"""The peers of the HTTP benchmark: the route that one would write first, and a route that does nothing."""

import argparse

import numpy as np
import uvicorn
from fastapi import FastAPI, Response

app = FastAPI()


@app.get("/plain")
async def plain(shape: float, n: int, seed: int):  # noqa: ANN201 (a return type would change how FastAPI encodes)
    return {"samples": np.random.default_rng(seed).gamma(shape, size=n).tolist()}


@app.get("/empty")
async def empty() -> Response:
    return Response(b"{}", media_type="application/json")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, required=True)
    uvicorn.run(app, port=parser.parse_args().port, access_log=False, log_level="warning")
