"""What the worker's web server answers. Everything is read-only."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any

import orjson
from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from ..report.web import asset, plotting_library
from ..worker.status import Status
from .access import Gate
from .live import LiveData
from .metrics import registry_for

_OPEN_PATHS = ("/healthz", "/readyz", "/metrics")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def application(
    status: Status, gate: Gate, live: LiveData, stuck_seconds: float
) -> web.Application:
    registry = registry_for(status)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in _OPEN_PATHS:
            gate.check(request)
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def liveness(_: web.Request) -> web.Response:
        if status.seconds_since_heartbeat < stuck_seconds:
            return web.Response(text="alive\n")
        return web.Response(status=503, text=f"stuck for {status.seconds_since_heartbeat:.0f} s\n")

    async def readiness(_: web.Request) -> web.Response:
        no_broker = "" if status.broker_reachable else ", no broker in reach"
        return web.Response(
            status=200 if status.is_ready else 503, text=f"{status.phase}{no_broker}\n"
        )

    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(registry), headers=headers)

    app = web.Application(middlewares=[guard])
    app.add_routes(
        [
            web.get("/healthz", liveness),
            web.get("/readyz", readiness),
            web.get("/metrics", metrics),
            web.get("/", _static("text/html", lambda: asset("live.html", __package__))),
            web.get("/style.css", _static("text/css", lambda: asset("style.css"))),
            web.get("/page.js", _static("text/javascript", _script)),
            web.get("/data/overview", _data(live.overview)),
            web.get("/data/keys", _data(live.keys, "text")),
            web.get("/data/series", _data(live.series, "topic", "monitor", "key", "partition")),
        ]
    )
    return app


def _static(content_type: str, read: Callable[[], str]) -> Handler:
    read_once = cache(read)

    async def handle(_: web.Request) -> web.Response:
        return web.Response(text=await asyncio.to_thread(read_once), content_type=content_type)

    return handle


def _data(answer: Callable[..., Any], *parameters: str) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        arguments = [request.query.get(name, "") for name in parameters]
        data = await asyncio.to_thread(answer, *arguments)  # a search must not hold up the probes
        body = orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY)
        return web.Response(body=body, content_type="application/json")

    return handle


def _script() -> str:
    parts = plotting_library(), asset("charts.js"), asset("table.js"), asset("live.js", __package__)
    return ";\n".join(parts)
