"""What the hot loop needs and numba lacks: free views, and a logarithm that vectorises."""

from typing import Any

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

# Only kernels may call the functions that these decorate: they have no wrapper for Python, which
# saves compile time. So does passing them np.intp(0) for 0: each literal gets its own compilation.
_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner = njit(**_OPTIONS, forceinline=False, fastmath=False)
# For code that runs once per value. NaN never reaches it.
hot = njit(**_OPTIONS, forceinline=True, fastmath={"contract", "nnan", "nsz", "arcp"})


@intrinsic
def records_at(typing_context: Any, words: Any, offset: Any, count: Any, dtype: Any) -> Any:
    """`count` items of `dtype` from `words.flat[offset]` on, without owning the memory.

    An ordinary view counts references atomically, which would double the cost of a value.
    The caller keeps `words` alive.
    """
    result = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(words)(context, builder, arguments[0])
        view = context.make_array(result)(context, builder)
        size = context.get_abi_sizeof(context.get_data_type(result.dtype))
        stride = context.get_constant(types.intp, size)
        context.populate_array(
            view,
            data=builder.bitcast(builder.gep(source.data, [arguments[1]]), view.data.type),
            shape=cgutils.pack_array(builder, [arguments[2]]),
            strides=cgutils.pack_array(builder, [stride]),
            itemsize=stride,
            meminfo=None,
        )
        return view._getvalue()

    return result(words, types.intp, types.intp, dtype), generate


@hot
def quick_log(x: np.float32) -> np.float32:
    """The logarithm of a positive normal float32, to within 0.0002."""
    bits = np.float32(x).view(np.int32)
    exponent = np.float32(np.int32((bits >> 23) - 127))
    m = np.int32((bits & 0x7FFFFF) | 0x3F800000).view(np.float32) - np.float32(1)
    tail = np.float32(0.22553) - np.float32(0.05857) * m
    series = m * (np.float32(0.99744) + m * (np.float32(-0.47128) + m * tail))
    return np.float32(0.6931472) * exponent + series
