"""The web server, on a thread of its own so that it answers whatever the worker is doing."""

import asyncio
import errno
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from ..errors import UserError
from ..settings.observe import WebSettings
from ..settings.root import Settings
from ..worker.status import Status
from .access import Gate
from .live import LiveData
from .routes import application

DEFAULT_PORT = 8642
_EVERY_ADDRESS = ("0.0.0.0", "::")
_log = logging.getLogger(__name__)


class WebServer:
    """Binds its port at once, because the worker tells its group the address."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._gate = Gate(settings.web)
        self._socket = _listen(settings.web)
        host = socket.gethostname() if settings.web.host in _EVERY_ADDRESS else settings.web.host
        host = f"[{host}]" if ":" in host else host
        self.url = settings.web.url or f"http://{host}:{self._socket.getsockname()[1]}"

    @contextmanager
    def serving(self, status: Status) -> Iterator[None]:
        live = LiveData(self._settings, status)
        app = application(status, self._gate, live, self._settings.web.stuck_after)
        loop = asyncio.new_event_loop()
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
        loop.run_until_complete(runner.setup())
        loop.run_until_complete(web.SockSite(runner, self._socket).start())
        thread = threading.Thread(target=loop.run_forever, name="web", daemon=True)
        thread.start()
        if self._gate.is_closed:
            _log.info("Probes and metrics are at %s; the page needs web.token set.", self.url)
        else:
            _log.info("The live page, probes and metrics are at %s", self.url)
        try:
            yield
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


def _listen(settings: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    port = DEFAULT_PORT if settings.port is None else settings.port
    try:
        return socket.create_server((settings.host, port), family=family)
    except OSError as error:
        if settings.port is None and error.errno == errno.EADDRINUSE:
            # A second worker on one machine should simply start.
            return socket.create_server((settings.host, 0), family=family)
        raise UserError(
            f"Cannot listen on {settings.host}:{port}: {error.strerror}. "
            "Change web.host or web.port, or set web.enabled to false."
        ) from None
