"""Builds the Cython core. FASTFLEET_CHECKED=1 adds bounds checks and AddressSanitizer."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("FASTFLEET_CHECKED") == "1"
KERNELS = Path("fastfleet/_core/kernels")

# Fused multiply-adds would make results depend on the processor.
COMMON_FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
# Packing neighbouring struct fields into vectors only lengthens the step loop.
COMMON_FLAGS += ["-fno-tree-slp-vectorize"]
# Left to itself, GCC keeps the battery functions out of line, which costs a third of the speed.
INLINE = [] if CHECKED else [("CYTHON_INLINE", "inline __attribute__((always_inline, unused))")]
SANITIZER = ["-fsanitize=address"] if CHECKED else []
MODE_FLAGS = ["-O1", "-g", "-UNDEBUG"] if CHECKED else ["-O3", "-g0", "-DNDEBUG"]


def extension(source: Path) -> Extension:
    kernels = sorted(KERNELS.glob("*.c")) if source.stem == "vector" else []
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(path) for path in [source, *kernels]],
        include_dirs=[str(KERNELS)],
        depends=[str(header) for header in sorted(KERNELS.glob("*.h"))],
        define_macros=INLINE,
        extra_compile_args=COMMON_FLAGS + MODE_FLAGS + SANITIZER,
        extra_link_args=SANITIZER,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("fastfleet").rglob("*.pyx"))],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
