"""The Schema Registry: `[kafka.registry]`."""

from pathlib import Path
from typing import Self

from pydantic import SecretStr, model_validator

from .base import Name
from .security import Certificates, Url, refuse_credentials_in


class RegistrySettings(Certificates):
    url: Url | None = None
    username: Name | None = None
    password: SecretStr | None = None
    password_file: Path | None = None

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        refuse_credentials_in(self.url, "url")
        if bool(self.username) != bool(self.password or self.password_file):
            raise ValueError("give both username and password (or password_file), or neither")
        return self
