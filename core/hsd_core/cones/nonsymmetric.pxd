from hsd_core.cones.framed cimport FramedCone
from hsd_core.cones.nonsymmetric_scaling cimport Barrier, Local


cdef class NonsymmetricCone(FramedCone):
    cdef Local* local

    cdef bint contains(self, int k, double* v, bint dual) noexcept nogil
    cdef int next_left(
        self, int k, double* v, double* change, double step, bint dual
    ) noexcept nogil
    cdef void ease(self, double* v, double* room, bint dual, double* out) noexcept nogil
    cdef void describe(self, int k, double* z, Barrier* barrier) noexcept nogil
    cdef void conjugate(self, int k, double* s, double* z) noexcept nogil
