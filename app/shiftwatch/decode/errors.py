"""Why a record could not be read."""


class RegistryUnavailableError(Exception):
    """A schema could not be fetched. The records are not at fault: try them again later."""
