from hsd_core.presolve.common cimport Entry
from hsd_core.presolve.workspace cimport Workspace


cdef bint is_large(double value, double largest) noexcept nogil
cdef double largest_entry(Workspace work, int j) noexcept nogil
cdef bint is_stable(Workspace work, int j, Entry pivot) noexcept nogil
cdef bint is_sparse(Workspace work, int j, int i) noexcept nogil
