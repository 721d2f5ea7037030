"""OAuth tokens, fetched once for every client of both libraries."""

import asyncio
import base64
import http.client
import logging
import math
import threading
import time
import urllib.error
import urllib.request
from importlib import import_module
from typing import Any, NamedTuple
from urllib.parse import quote_plus, urlencode

import orjson

from ..errors import UserError
from ..settings.secrets import reveal
from ..settings.security import SaslSettings
from ..settings.tls import trusting

_log = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 8  # confluent-kafka gives a new client ten seconds to get its first token
_ASSUMED_LIFETIME_SECONDS = 300
_MAX_REPLY_BYTES = 1 << 20
# As seconds this is the year 5138. AWS's signer gives its expiry in milliseconds.
_LEAST_MILLISECONDS = 1e11
_OAUTH_ERRORS = ("invalid_client", "invalid_scope", "invalid_grant", "unauthorized_client")


class TokenUnavailableError(ConnectionError):
    """The source of tokens is away. aiokafka takes it for a failed connection, and tries again."""


class Token(NamedTuple):
    text: str
    expiry: float  # seconds since the epoch


class TokenSource:
    """Keeps a token for half its life, and for the rest of it if no new one is to be had."""

    def __init__(self, settings: SaslSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._token = Token("", 0.0)
        self._renew_at = 0.0

    def current(self) -> Token:
        with self._lock:
            if time.time() >= self._renew_at:
                self._renew()
            return self._token

    def for_librdkafka(self, _config: str | None) -> tuple[str, float, str, dict[str, str]]:
        try:
            token = self.current()
        except (TokenUnavailableError, UserError) as error:
            _log.error("%s", error)  # confluent-kafka drops it, and asks again in ten seconds
            raise
        return token.text, token.expiry, "shiftwatch", self.extensions()

    async def token(self) -> str:
        """aiokafka's name for it."""
        return (await asyncio.to_thread(self.current)).text

    def extensions(self) -> dict[str, str]:
        return dict(self._settings.extensions)

    def _renew(self) -> None:
        provider = self._settings.token_provider
        try:
            self._token = _from_provider(provider) if provider else _from_endpoint(self._settings)
        except TokenUnavailableError as error:
            if time.time() >= self._token.expiry:
                raise
            _log.warning("%s The last token is still in use.", error)
        self._renew_at = (time.time() + self._token.expiry) / 2


def _from_provider(name: str) -> Token:
    module, _, function = name.partition(":")
    setting = f"kafka.sasl.token_provider, {name},"
    try:
        provider = getattr(import_module(module), function)
    except (ImportError, AttributeError) as error:
        raise UserError(f"Cannot load {setting[:-1]}: {error}. Is it on PYTHONPATH?") from None
    try:
        result = provider()
    except Exception as error:
        # Its message may quote credentials.
        raise TokenUnavailableError(f"{setting} raised {type(error).__name__}.") from None
    match result:
        case str(text) if text:
            return Token(text, time.time() + _ASSUMED_LIFETIME_SECONDS)
        case (str(text), int(expiry) | float(expiry)) if text and math.isfinite(expiry):
            seconds = expiry / 1000 if expiry > _LEAST_MILLISECONDS else expiry
            if seconds > time.time():
                return Token(text, seconds)
    raise UserError(f"{setting} must return a token, or (token, its future expiry as epoch time).")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would hand the client's secret on to the new address."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _from_endpoint(settings: SaslSettings) -> Token:
    """The client credentials grant of RFC 6749, section 4.4."""
    secret = reveal("kafka.sasl.client_secret", settings.client_secret, settings.client_secret_file)
    login = f"{quote_plus(settings.client_id or '')}:{quote_plus(secret or '')}"
    form = {"grant_type": "client_credentials", "scope": settings.scope}
    request = urllib.request.Request(
        settings.token_url or "",
        urlencode({name: value for name, value in form.items() if value}).encode(),
        {
            "Authorization": f"Basic {base64.b64encode(login.encode()).decode()}",
            "Accept": "application/json",
        },
    )
    endpoint = f"The token endpoint {request.full_url.partition('?')[0]}"
    context = trusting(settings.token_ca_file, "kafka.sasl.token_ca_file")
    opener = urllib.request.build_opener(_NoRedirects, urllib.request.HTTPSHandler(context=context))
    try:
        with opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
            return _read_token(response.read(_MAX_REPLY_BYTES), endpoint)
    except urllib.error.HTTPError as error:
        if error.code >= 500 or error.code in (408, 429):
            raise TokenUnavailableError(f"{endpoint} answered {error.code}.") from None
        # The reply may echo the secret, so only the standard's own words are passed on.
        reply = error.read(_MAX_REPLY_BYTES)
        cause = "".join(f" {word}" for word in _OAUTH_ERRORS if word.encode() in reply)
        raise UserError(
            f"{endpoint} refused the login ({error.code}{cause}). "
            "Check token_url, client_id, client_secret and scope in [kafka.sasl]."
        ) from None
    except (OSError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        if distrust := getattr(reason, "verify_message", None):
            raise UserError(
                f"{endpoint} is not trusted: {distrust}. Set kafka.sasl.token_ca_file."
            ) from None
        raise TokenUnavailableError(f"{endpoint} cannot be reached: {reason}.") from None


def _read_token(reply: bytes, endpoint: str) -> Token:
    try:
        fields = orjson.loads(reply)
        lifetime = float(fields.get("expires_in") or _ASSUMED_LIFETIME_SECONDS)
        if isinstance(fields["access_token"], str) and 0 < lifetime < math.inf:
            return Token(fields["access_token"], time.time() + lifetime)
    except (ValueError, TypeError, KeyError, AttributeError):
        pass
    raise UserError(f"{endpoint} sent no usable access_token; check kafka.sasl.token_url.")
