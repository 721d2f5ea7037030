"""Who may see the live page and its data."""

import base64
import hmac
import ipaddress
import re
from contextlib import suppress

from aiohttp import web

from ..errors import UserError
from ..settings.observe import WebSettings
from ..settings.secrets import reveal

_SHORTEST_TOKEN = 16


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    return host.lower() == "localhost"


class Gate:
    def __init__(self, settings: WebSettings) -> None:
        self._token = reveal("web.token", settings.token, settings.token_file)
        self._on_loopback = is_loopback(settings.host)
        if self._token is not None and len(self._token) < _SHORTEST_TOKEN:
            raise UserError(
                f"web.token is too easy to guess; give at least {_SHORTEST_TOKEN} characters."
            )

    @property
    def is_closed(self) -> bool:
        return self._token is None and not self._on_loopback

    def check(self, request: web.Request) -> None:
        if self._token is not None:
            if not hmac.compare_digest(_offered_token(request), self._token.encode()):
                raise web.HTTPUnauthorized(
                    text="Give web.token as the password, or as a bearer token.\n",
                    headers={"WWW-Authenticate": 'Basic realm="Shiftwatch", charset="UTF-8"'},
                )
        elif self.is_closed:
            raise web.HTTPForbidden(text="Off loopback, this page needs web.token to be set.\n")
        # Another site can point its own name at 127.0.0.1, but cannot hide that name.
        elif not is_loopback(re.sub(r":\d+$", "", request.host)):
            raise web.HTTPForbidden(text="Open this page as localhost, or set web.token.\n")


def _offered_token(request: web.Request) -> bytes:
    header = request.headers.get("Authorization", "")
    scheme, _, credentials = header.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode(errors="replace")
    with suppress(ValueError):
        return base64.b64decode(credentials).partition(b":")[2]
    return b""
