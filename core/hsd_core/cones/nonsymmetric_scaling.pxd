# The barrier of a dual cone at a point z:
#
#     f(z) = -sum of log(psi[k]) - sum of logs[i] log|z[i]|
#
# Each of the `terms` functions psi is concave, with the Hessian -bend * u u'. Here u is 1 / z[0]
# at 0 and -1 / z[other] at `other`, and `bend` is a multiple of z[0]^share z[other]^(1 - share).
cdef struct Barrier:
    int terms
    int other
    double psi[2]
    double slope[2][3]  # the gradient of log(psi[k])
    double logs[3]
    double bend
    double share


cdef struct Local:  # what the scaling of one cone leaves for its targets
    Barrier barrier
    double shadow[3]  # -f'(z), the s that is central with z for mu = 1
    double s_shadow[3]  # the z whose shadow is s
    double forward[9]  # with `weights`, a frame for f''(z)
    double backward[9]
    double weights[3]


cdef struct Frame:  # T, its inverse, and the diagonal of T H T'
    double* forward
    double* backward
    double* weights


cdef inline double dot3(double* a, double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef void write_shadow(Barrier* barrier, double* z, double* out) noexcept nogil
cdef bint frame_hessian(Local* local, double* z) noexcept nogil
cdef bint find_scaling(Local* local, double* s, double* z, Frame frame) noexcept nogil
cdef double local_norm(Local* local, double* v) noexcept nogil
cdef void add_third_order(
    Local* local, double* z, double* ds, double* a, double* target
) noexcept nogil
