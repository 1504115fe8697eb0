cimport cython

from hsd_core.linalg.core cimport Core
from hsd_core.linalg.schedule cimport Schedule
from hsd_core.linalg.symbolic cimport Symbolic
from hsd_core.memory cimport Arena


@cython.final
cdef class Factor:
    cdef Arena arena
    cdef Symbolic symbolic
    cdef Core core
    cdef Schedule schedule
    cdef object team, storage
    cdef list workers
    cdef double* values
    cdef double* pivots
    cdef double* signs
    cdef char* replaced
    cdef bint definite
    cdef double shift
    cdef int* finished
    cdef int generation, next_task, is_abandoned

    cdef int compute(self) except -1
