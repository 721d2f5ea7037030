"""How to reach a secured cluster: `[kafka.tls]` and `[kafka.sasl]`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from .base import Name, Section


def _check_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give a URL that starts with https:// or http://")
    return text


Url = Annotated[str, AfterValidator(_check_url)]


def refuse_credentials_in(url: str | None, name: str) -> None:
    """For a table's validator, since the error of a single setting would quote the password."""
    if url and "@" in urlsplit(url).netloc:
        raise ValueError(f"{name} has credentials in it; give them as settings of their own")


class Certificates(Section):
    ca_file: Path | None = None
    certificate_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None
    key_password_file: Path | None = None

    @model_validator(mode="after")
    def _check_key_has_certificate(self) -> Self:
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file beside it")
        return self


class TlsSettings(Certificates):
    enabled: bool | None = None
    verify_hostname: bool = True

    @property
    def in_use(self) -> bool:
        if self.enabled is not None:
            return self.enabled
        return bool(self.ca_file or self.certificate_file)


class SaslSettings(Section):
    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    username: Name | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    token_url: Url | None = None
    token_ca_file: Path | None = None
    client_id: Name | None = None
    client_secret: SecretStr | None = None
    client_secret_file: Path | None = None
    scope: Name | None = None
    token_provider: Name | None = None
    extensions: dict[str, str] = Field(default_factory=dict)

    @field_validator("mechanism", mode="before")
    @classmethod
    def _ignore_case(cls, name: Any) -> Any:
        return name.upper() if isinstance(name, str) else name

    @field_validator("token_provider")
    @classmethod
    def _check_provider(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"\w[\w.]*:\w+", name):
            raise ValueError("name a function as package.module:function")
        return name

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        refuse_credentials_in(self.token_url, "token_url")
        password = self.password or self.password_file
        if self.mechanism is None:
            if self.username or password or self.token_url or self.token_provider:
                raise ValueError(
                    "set mechanism to PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER"
                )
        elif self.mechanism != "OAUTHBEARER":
            if not (self.username and password):
                raise ValueError(f"{self.mechanism} needs username, and password or password_file")
        elif bool(self.token_url) == bool(self.token_provider):
            raise ValueError("OAUTHBEARER needs either token_url or token_provider")
        elif self.token_url and not (
            self.client_id and (self.client_secret or self.client_secret_file)
        ):
            raise ValueError("token_url needs client_id, and client_secret or client_secret_file")
        return self
