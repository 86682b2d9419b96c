# cython: auto_pickle=True
"""The base class of users' compiled policies; compiled.pxd is the contract."""


cdef class CompiledPolicy:
    cdef int decide(self, const Step* step, int64_t* moves) except -1 nogil:
        with gil:
            raise ValueError("a CompiledPolicy must override decide, in Cython")
