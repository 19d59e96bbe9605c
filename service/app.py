"""The ASGI application."""

import asyncio
import contextlib
import gc
import logging
import threading
from collections.abc import AsyncIterator

from fastapi import FastAPI, Request, Response
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route

from rngcore.cache import cache
from rngcore.errors import InvalidRequest, quoted
from service import metrics
from service.discovery import members
from service.formats.stamp import HEADERS
from service.gateway import Gateway
from service.problems import problem_response
from service.settings import Settings, read_settings
from service.warmup import warm_up
from service.work import Workshop

_log = logging.getLogger("rngcore")


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or read_settings()
    app: FastAPI = FastAPIOffline(
        title="rngcore",
        redoc_url=None,
        static_url="/docs/assets",
        # Swagger UI would otherwise ask a public validator about the spec.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        lifespan=_lifespan,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        exception_handlers={HTTPException: _no_such_route},
    )
    app.state.workshop, app.state.ready = Workshop(settings), threading.Event()
    # FastAPI would make the spec on the event loop; routes/spec.py serves it instead.
    others = [route for route in app.router.routes if getattr(route, "path", "") != app.openapi_url]
    routers = dict(members("service.routes", "router"))
    busiest = [_plain(route) for route in routers.pop("sample").routes]  # routes are tried in order
    app.router.routes[:] = (
        busiest + [route for router in routers.values() for route in router.routes] + others
    )
    app.add_middleware(Gateway, settings=settings)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/").lower() for origin in settings.cors_origins],
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
            expose_headers=[*HEADERS, "Retry-After", "X-Request-Id"],
        )
    return app


def _plain(route: APIRoute) -> Route:
    """The route without FastAPI's solving of dependencies, which costs as much as a small sample does."""
    plain = Route(route.path, route.endpoint)
    plain.methods = route.methods
    return plain


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    threading.Thread(target=_get_ready, args=[app.state.ready], daemon=True).start()
    watcher = asyncio.create_task(_watch_cache())
    yield
    watcher.cancel()


def _get_ready(ready: threading.Event) -> None:
    try:
        warm_up()
    except Exception:
        _log.exception("The kernels or the laws failed to load, so this worker will never be ready.")
    else:
        gc.freeze()  # or every full collection would stop the loop to look at all the libraries' objects
        ready.set()
        _log.info("Ready.")


async def _watch_cache() -> None:
    while True:
        metrics.CACHE_BYTES.set(cache.bytes)
        await asyncio.sleep(1)


async def _no_such_route(request: Request, failure: HTTPException) -> Response:
    route = f"{request.method} {quoted(request.scope['path'])}"
    detail = f"There is no route {route}. Samples come from /sample/{{distribution}}; /docs lists the rest."
    response = problem_response(InvalidRequest(detail), failure.status_code)
    response.headers.update(failure.headers or {})
    return response
