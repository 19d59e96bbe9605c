"""Drawing samples."""

import re
import time
from collections.abc import Hashable
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from rngcore.engines.philox import Philox
from rngcore.pipeline import Job
from rngcore.request import SampleRequest
from service.exchange import Exchange
from service.formats.base import Encoder, encoders, open_encoder
from service.formats.stamp import HEADERS, stamp_headers
from service.reading import Incoming, receive
from service.responses import Body, respond
from service.schemas import SampleAnswer, documented
from service.work import off_loop, reserve_memory

_FORMATS = {
    media_type.partition(";")[0]: encoder.name
    for encoder in sorted(encoders.values(), key=lambda encoder: encoder.name != "json")
    for media_type in encoder.media_types
}
_UNCOUNTED_BYTES = 2**20

# A thread costs more than a few values do, so these are drawn on the event loop: small requests that
# differ only in their counters from one that a thread has found cheap.
_COUNTERS = re.compile(rb'(?:^|&|")(?:n|seed|offset|stream)(?:=|"\s*:\s*"?)-?\d+')
_FEW_BYTES, _FEW_VALUES, _CHEAP_SECONDS, _MOST_SHAPES = 2048, 2048, 0.002, 4096
_cheap_shapes: set[Hashable] = set()

router = APIRouter()


class _Begun(NamedTuple):
    encoder: Encoder
    headers: dict[str, str]
    body: Body | None
    """None where drawing must wait for memory."""


async def sample(request: Request) -> Response:
    """Draw from a law. The same seed gives the same values, whatever `n`, `offset` and `format` are.

    In a query, every name that is no field is a parameter: `/sample/normal?mean=2&sd=3&n=5&seed=42`.
    """
    incoming = await receive(request)
    shape = _shape(incoming)
    begun = _begin_at_once(incoming) if shape in _cheap_shapes else None
    encoder, headers, body = begun or await off_loop(request, lambda: _begin(incoming, shape))
    job = encoder.run.job
    Exchange.of(request.scope).log.update(distribution=job.law.name, n=encoder.n, format=encoder.name)
    if body is None:
        await reserve_memory(request, encoder.memory())
        body = await off_loop(request, lambda: _body(encoder))
    return await respond(request, body, headers)


def _read(incoming: Incoming) -> Job:
    return Job.read(incoming.fields(SampleRequest, _FORMATS))


def _begin(incoming: Incoming, shape: Hashable) -> _Begun:
    began = time.thread_time()
    encoder = open_encoder(_read(incoming))
    if shape and encoder.run.sampler.bounded_cost and time.thread_time() - began < _CHEAP_SECONDS:
        if len(_cheap_shapes) >= _MOST_SHAPES:
            _cheap_shapes.clear()
        _cheap_shapes.add(shape)
    return _Begun(encoder, _headers(encoder), _body(encoder) if encoder.memory() < _UNCOUNTED_BYTES else None)


def _begin_at_once(incoming: Incoming) -> _Begun | None:
    job = _read(incoming)
    # Other engines may have to step through an offset.
    if not job.is_prepared or not isinstance(job.engine, Philox) or job.request.diagnostics == "full":
        return None
    if job.request.n > _FEW_VALUES / max(job.law.values_per_sample(), 1):
        return None
    encoder = open_encoder(job)
    return _Begun(encoder, _headers(encoder), _body(encoder)) if encoder.run.sampler.bounded_cost else None


def _shape(incoming: Incoming) -> Hashable:
    distribution, query, body, content_type, accept = incoming
    if len(distribution) + len(query) + len(body) + len(content_type) + len(accept) > _FEW_BYTES:
        return None
    return distribution, _COUNTERS.sub(b"", query), _COUNTERS.sub(b"", body), content_type, accept


def _body(encoder: Encoder) -> Body:
    return Body(encoder.pieces(), encoder.size(), encoder.spoiler)


def _headers(encoder: Encoder) -> dict[str, str]:
    # Without a seed the same URL gives new values, and `Accept` changes the format, so no cache may keep it.
    headers = {"content-type": encoder.media_types[0], "cache-control": "no-store"}
    return headers if encoder.name == "json" else headers | stamp_headers(encoder.run)


_ANSWERS = dict.fromkeys(encoder.media_types[0].partition(";")[0] for encoder in encoders.values())
for _method, _name in (("POST", "sample"), ("GET", "sample_by_query")):
    router.add_api_route(
        "/sample/{distribution}",
        sample,
        methods=[_method],
        name=_name,
        tags=["Sampling"],
        **documented(
            SampleRequest,
            {"application/json": SampleAnswer} | {k: None for k in _ANSWERS if k != "application/json"},
            example={"params": {"mean": 2, "sd": 3}, "n": 5, "seed": 42},
            in_query=_method == "GET",
            headers=HEADERS,
        ),
    )
