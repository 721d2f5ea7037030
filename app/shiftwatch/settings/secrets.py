"""Secrets, which are given either directly or as the file that holds them."""

from pathlib import Path

from pydantic import SecretStr

from ..errors import UserError

_MAX_SECRET_BYTES = 64 << 10


def reveal(name: str, given: SecretStr | None, file: Path | None) -> str | None:
    """The secret called `name`. Its file wins, and is read anew each time, without line ending."""
    if file is None:
        return None if given is None else given.get_secret_value()
    try:
        with file.open("rb") as stream:
            content = stream.read(_MAX_SECRET_BYTES + 1)
        secret = content.decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise UserError(f"Cannot read {name}_file, {file}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UserError(f"{name}_file, {file}, is not UTF-8; save it as UTF-8.") from None
    if not secret or len(content) > _MAX_SECRET_BYTES:
        raise UserError(f"{name}_file, {file}, is empty or too long; it should hold the secret.")
    return secret
