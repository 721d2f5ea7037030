#!/bin/sh
# The image's install steps: pinned dependencies, Shiftwatch, and its compiled kernels.
# Run from the repository's root, with the folder to install into.
set -eu
prefix=$1

"${PYTHON:-python3}" -m venv "$prefix"
"$prefix/bin/pip" install --quiet --no-cache-dir --no-deps --requirement docker/requirements.txt
"$prefix/bin/pip" install --quiet --no-cache-dir --no-deps .
"$prefix/bin/pip" check
install -m 755 docker/with-kernels "$prefix/bin/"
install -m 644 docker/feed.py "$prefix/"

mkdir "$prefix/kernels"
NUMBA_CACHE_DIR="$prefix/kernels" "$prefix/bin/with-kernels" "$prefix/bin/python" docker/compile_kernels.py
chmod -R a+rX "$prefix"
