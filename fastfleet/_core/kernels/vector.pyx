"""Chooses the vector kernels at run time."""

import os

cdef extern from "kernels.h":
    const Kernels* avx512_kernels()
    const Kernels* avx2_kernels()
    const Kernels* portable_kernels()
    const Kernels* plain_kernels()

cdef dict RUNNABLE = {
    name: table
    for name, table in [
        ("avx512", <size_t>avx512_kernels()),
        ("avx2", <size_t>avx2_kernels()),
        ("portable", <size_t>portable_kernels()),
        ("plain", <size_t>plain_kernels()),
    ]
    if table
}


def available():
    """The versions that this processor can run, widest first."""
    return list(RUNNABLE)


def active():
    name = os.environ.get("FASTFLEET_SIMD", "").strip().lower() or next(iter(RUNNABLE))
    if name not in RUNNABLE:
        raise ValueError(
            f"FASTFLEET_SIMD is {name!r}, but this processor runs only: {', '.join(RUNNABLE)}"
        )
    return name


cdef const Kernels* active_kernels() except NULL:
    return <const Kernels*><size_t>RUNNABLE[active()]


cdef const Kernels* kernels_dividing(Py_ssize_t count) except NULL:
    cdef const Kernels* kernels
    for name in (active(), *RUNNABLE):
        kernels = <const Kernels*><size_t>RUNNABLE[name]
        if count % kernels.lanes == 0:  # The last has one lane.
            return kernels
