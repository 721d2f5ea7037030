"""Showing keys that come from the state, and so have not been through `Decoder.decode`."""

from ..decode.decoder import Decoder


class StoredKeyDecoder(Decoder):
    def fetch_key_schemas(self, keys: list[bytes]) -> None:
        """Raise RegistryUnavailableError where `key_label` would fall back on the raw bytes."""
        if not self._monitor.key:
            self._labels.fetch_schemas(keys)
