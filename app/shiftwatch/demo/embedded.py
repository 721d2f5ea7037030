"""librdkafka's mock cluster: a broker on loopback, inside this process.

It keeps a few megabytes a partition and has no real transactions, so it serves only the demo.
"""

import ctypes
from typing import Any

from confluent_kafka import cimpl

from ..errors import FatalError

_POINTER, _TEXT, _INT, _SIZE = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int, ctypes.c_size_t
_PRODUCER = 0
# The C interface is the only way to remove the 3 s that the mock waits before a group starts.
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "conf_new": (_POINTER, []),
    "conf_set": (_INT, [_POINTER, _TEXT, _TEXT, _TEXT, _SIZE]),
    "new": (_POINTER, [_INT, _POINTER, _TEXT, _SIZE]),
    "mock_cluster_new": (_POINTER, [_POINTER, _INT]),
    "mock_cluster_bootstraps": (_TEXT, [_POINTER]),
    "mock_group_initial_rebalance_delay_ms": (None, [_POINTER, _INT]),
}


def start_embedded_broker() -> str:
    """Return the address of a broker that lasts as long as the process."""
    # Looking in the extension module also finds the symbols of the library that it links to.
    library = ctypes.CDLL(cimpl.__file__)

    def call(name: str, *arguments: Any) -> Any:
        function = getattr(library, f"rd_kafka_{name}")
        function.restype, function.argtypes = _SIGNATURES[name]
        return function(*arguments)

    problem = ctypes.create_string_buffer(256)
    configuration = call("conf_new")
    call("conf_set", configuration, b"log_level", b"0", problem, len(problem))
    client = call("new", _PRODUCER, configuration, problem, len(problem))
    cluster = client and call("mock_cluster_new", client, 1)
    if not cluster:
        raise FatalError(f"The embedded broker did not start: {problem.value.decode()}")
    call("mock_group_initial_rebalance_delay_ms", cluster, 0)
    return call("mock_cluster_bootstraps", cluster).decode()
