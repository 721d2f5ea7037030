"""A worker together with its web server."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..settings.root import Settings
from ..worker.worker import Worker
from .server import WebServer


@contextmanager
def observed_worker(settings: Settings, *, embedded: bool = False) -> Iterator[Worker]:
    """With a web server, the worker's name is its page's address."""
    if not settings.web.enabled:
        yield Worker(settings, embedded=embedded)
        return
    server = WebServer(settings)
    worker = Worker(settings, server.url, embedded=embedded)
    with server.serving(worker.status):
        yield worker
