"""TLS contexts from certificate settings, with errors that name the file at fault."""

import ssl
from pathlib import Path

from ..errors import UserError
from .secrets import reveal
from .security import Certificates

_CONVERT = "docs/security.md shows how to convert a Java key store."


def trusting(ca_file: Path | None, name: str) -> ssl.SSLContext:
    """Trust the authorities in `ca_file`, the setting called `name`, or else the system's."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise UserError(f"{name}, {ca_file}, holds no PEM certificate; {_CONVERT}") from None
    except OSError as error:
        raise UserError(f"Cannot read {name}, {ca_file}: {error.strerror}.") from None


def client_context(settings: Certificates, table: str) -> ssl.SSLContext:
    context = trusting(settings.ca_file, f"{table}.ca_file")
    if settings.certificate_file is None:
        return context
    files = f"{table}.certificate_file, {settings.certificate_file}"
    if settings.key_file:
        files += f", with key_file, {settings.key_file}"
    try:
        # Without a password OpenSSL would prompt for one.
        password = key_password(settings, table) or ""
        context.load_cert_chain(settings.certificate_file, settings.key_file, password)
    except (ssl.SSLError, ValueError):
        raise UserError(
            f"Cannot use {files}. They must be PEM and belong together, and an encrypted key "
            f"needs the right key_password; {_CONVERT}"
        ) from None
    except OSError as error:
        raise UserError(f"Cannot read {files}: {error.strerror}.") from None
    return context


def key_password(settings: Certificates, table: str) -> str | None:
    return reveal(f"{table}.key_password", settings.key_password, settings.key_password_file)
