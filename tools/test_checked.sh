#!/usr/bin/env bash
# Runs the tests on a copy that is built with bounds checks and AddressSanitizer (GCC, Linux).
set -euo pipefail
python="$(cd "$(dirname "$1")" && pwd)/$(basename "$1")"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

mkdir "$work/checkout"
tar --exclude='*.so' --exclude=__pycache__ -c fastfleet tests docs examples ./*.md ./*.toml \
    setup.py LICENSE Makefile | tar -x -C "$work/checkout"
[ ! -d ../shared ] || ln -s "$(cd ../shared && pwd)" "$work/shared"
cd "$work/checkout"
FASTFLEET_CHECKED=1 "$python" setup.py --quiet build_ext --inplace

export PYTHONPATH="$PWD" PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
# The C++ library goes with it, or the sanitizer cannot follow other packages' exceptions.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
export LD_PRELOAD
core="$(cd / && "$python" -c 'import fastfleet._core.engine as module; print(module.__file__)')"
grep -q __asan_init "$core"
"$python" -m pytest "${@:2}"
