"""How functions are compiled. Division by zero gives infinity or NaN, as in NumPy.

Every wrapper through which Python or C could call a function costs compile time, so each
decorator makes only those it needs.
"""

from numba import njit
from numba.extending import register_jitable

from ._kernel_cache import stamp_whole_packages

stamp_whole_packages()

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Python calls it. It is cached on disk and releases the GIL.
kernel = njit(**_OPTIONS, cache=True, nogil=True)
# Compiled into the kernels that call it. Called from Python, it runs as plain Python.
step = register_jitable(**_OPTIONS)

# The same for code that allocates nothing, and so does without reference counting, which can cost
# more than its arithmetic. A bare step must never be called from Python: it has no wrapper.
bare_kernel = njit(**_OPTIONS, cache=True, nogil=True, _nrt=False)
bare_step = njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False)
