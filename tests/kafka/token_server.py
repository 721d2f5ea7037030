"""An OAuth token endpoint that signs real JWTs, which the broker verifies."""

import base64
import json
import time
from urllib.parse import parse_qs, unquote_plus

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from tests.decode.http_server import JsonServer

CLIENT_ID = "shiftwatch"
CLIENT_SECRET = "s3cret:of the+client"
AUDIENCE = "kafka"
ISSUER = "tests"


class TokenServer(JsonServer):
    def __init__(self, tls=None):
        super().__init__(tls)
        self._key = rsa.generate_private_key(65537, 2048)
        self.lifetime = 3600
        self.outage = None

    def key_set(self):
        numbers = self._key.public_key().public_numbers()
        parts = {"n": _base64(numbers.n.to_bytes(256)), "e": _base64(numbers.e.to_bytes(3))}
        return json.dumps({"keys": [{"kty": "RSA", "kid": "only", "alg": "RS256", **parts}]})

    def token(self, audience=AUDIENCE):
        now = int(time.time())
        header = {"alg": "RS256", "kid": "only", "typ": "JWT"}
        claims = {"sub": CLIENT_ID, "aud": audience, "iss": ISSUER, "iat": now}
        claims["exp"] = now + self.lifetime
        signed = ".".join(_base64(json.dumps(part).encode()) for part in (header, claims))
        signature = self._key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256())
        return f"{signed}.{_base64(signature)}"

    def answer(self, method, target, headers, body):
        if self.outage:
            return self.outage
        login = base64.b64decode(headers["Authorization"].removeprefix("Basic ")).decode()
        form = parse_qs(body.decode())
        if list(map(unquote_plus, login.split(":"))) != [CLIENT_ID, CLIENT_SECRET]:
            return 401, {"error": "invalid_client", "error_description": f"Not {login}"}
        if method != "POST" or form["grant_type"] != ["client_credentials"]:
            return 400, {"error": "unsupported_grant_type"}
        token = self.token(form.get("scope", [AUDIENCE])[0])
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self.lifetime}


def _base64(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")
