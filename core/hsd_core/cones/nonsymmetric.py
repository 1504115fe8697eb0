"""What exponential and power cones share: primal-dual scaling, correction and step search.

The method follows Dahl and Andersen. Each point has a shadow: -f'(z) for z, and for s the z whose
shadow it is. H maps z to s and the shadow of s to that of z, and is otherwise as close to
mu f''(z) as it can be. Every matrix is kept as a product R R', so small eigenvalues survive.
"""

from typing import Any

import cython
from cython import address, bint, cast, cfunc, double, exceptval, nogil, p_double, pointer

from cython.cimports.hsd_core.cones.framed import FramedCone
from cython.cimports.hsd_core.cones.nonsymmetric import Barrier, Local
from cython.cimports.libc.math import INFINITY, sqrt

# Closer than this to the central path, rounding drowns the second condition on H.
NEARLY_CENTRAL = cython.declare(double, 1e-5)
# Halvings in the search for the boundary, and in that for an error between the next two.
STEP_HALVINGS = cython.declare(cython.int, 14)
ERROR_HALVINGS = cython.declare(cython.int, 9)
LEAST_ERROR = cython.declare(double, 1e-16)
MOST_ERROR = cython.declare(double, 1e4)
# A step below this counts as none.
NO_STEP = cython.declare(double, 1e-30)
# In flops, for each cone: finding the scaling, and one solve with its step lengths.
SCALING_WORK = cython.declare(double, 25000.0)
SOLVE_WORK = cython.declare(double, 5000.0)


@cython.cclass
class NonsymmetricCone(FramedCone):
    """Cones of three rows. A kind supplies `centre` and the next four methods."""

    def __init__(self, first: cython.int, starts: Any) -> None:
        super().__init__(first, starts)
        self.degree = self.size
        self.factor_work, self.solve_work = SCALING_WORK * self.count, SOLVE_WORK * self.count
        self.local = cast(pointer[Local], self.arena.allocate(self.count, cython.sizeof(Local)))

    @cfunc
    @nogil
    @exceptval(check=False)
    def contains(self, k: cython.int, v: p_double, dual: bint) -> bint:
        """Whether v lies in the closure of cone k, or of its dual."""
        return False

    @cfunc
    @nogil
    @exceptval(check=False)
    def ease(self, v: p_double, room: p_double, dual: bint, out: p_double) -> cython.void:
        """Move each entry by at most its room, so as to come as far into the cone as possible."""

    @cfunc
    @nogil
    @exceptval(check=False)
    def describe(self, k: cython.int, z: p_double, barrier: pointer[Barrier]) -> cython.void:
        """Evaluate the barrier of the dual cone."""

    @cfunc
    @nogil
    @exceptval(check=False)
    def conjugate(self, k: cython.int, s: p_double, z: p_double) -> cython.void:
        """Write the shadow of s."""

    @cfunc
    @nogil
    @exceptval(check=False)
    def error(self, v: p_double, sizes: p_double, dual: bint) -> double:
        """An upper estimate, by bisection of its logarithm."""
        worst = 0.0
        for k in range(self.count):
            if _is_within(self, k, v + 3 * k, sizes + 3 * k, worst, dual):
                continue
            low, worst = max(worst, LEAST_ERROR), MOST_ERROR
            if not _is_within(self, k, v + 3 * k, sizes + 3 * k, worst, dual):
                return INFINITY
            for _ in range(ERROR_HALVINGS):
                middle = sqrt(low * worst)
                if _is_within(self, k, v + 3 * k, sizes + 3 * k, middle, dual):
                    worst = middle
                else:
                    low = middle
        return worst

    @cfunc
    @nogil
    @exceptval(check=False)
    def scale(self) -> bint:
        k = 0
        while k < self.count and _scale_cone(self, k):
            k += 1
        return k == self.count

    @cfunc
    @nogil
    @exceptval(check=False)
    def aim(self, centre: double, ds: p_double, dz: p_double, target: p_double) -> cython.void:
        """t = centre * shadow - s + f'''(z)[dz, inv(f''(z)) ds] / 2."""
        for k in range(self.count):
            at = 3 * k
            for i in range(3):
                target[at + i] = centre * self.local[k].shadow[i] - self.s[at + i]
            if ds != cython.NULL:
                _add_third_order(self.local + k, self.z + at, ds + at, dz + at, target + at)

    @cfunc
    @nogil
    @exceptval(check=False)
    def recentre(
        self, s: p_double, z: p_double, low: double, high: double, target: p_double
    ) -> cython.void:
        """A cone's products are taken to lie around their mean, as far as it is off centre."""
        off = cython.declare(double[3])
        for k in range(self.count):
            local, at = self.local + k, 3 * k
            _trial_product(self, k, s + at, z + at, off)
            mean = _dot(off, self.z + at) / 3
            for i in range(3):
                off[i] -= mean * local.shadow[i]
            spread = _local_norm(local, off)
            larger = max(min(max(mean + spread, low), high) - mean - spread, -high)
            smaller = max(min(max(mean - spread, low), high) - mean + spread, -high)
            share = (larger - smaller) / (2 * spread) if spread > 0 else 0.0
            for i in range(3):
                target[at + i] = (larger + smaller) / 2 * local.shadow[i] + share * off[i]

    @cfunc
    @nogil
    @exceptval(check=False)
    def fall(self, change: p_double, dual: bint, least: double) -> double:
        """Only a cone that the step so far would leave needs a search."""
        points, step = (self.z if dual else self.s), 1 / least
        for k in range(self.count):
            if not _reaches(self, k, points + 3 * k, change + 3 * k, step, dual):
                step = _search(self, k, points + 3 * k, change + 3 * k, step, dual)
        return max(1 / step, least)

    @cfunc
    @nogil
    @exceptval(check=False)
    def least_product(self, s: p_double, z: p_double) -> double:
        """3 over the inner product of the two shadows."""
        barrier = cython.declare(Barrier)
        s_shadow, z_shadow = cython.declare(double[3]), cython.declare(double[3])
        most = 0.0
        for k in range(self.count):
            self.describe(k, z + 3 * k, address(barrier))
            _shadow(address(barrier), z + 3 * k, z_shadow)
            self.conjugate(k, s + 3 * k, s_shadow)
            product = _dot(s_shadow, z_shadow)
            if not product > 0:
                return 0.0
            most = max(most, product)
        return 3 / most


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _dot(a: p_double, b: p_double) -> double:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@cfunc
@nogil
@exceptval(check=False)
def _is_within(
    cones: NonsymmetricCone, k: cython.int, v: p_double, sizes: p_double, share: double, dual: bint
) -> bint:
    room, moved = cython.declare(double[3]), cython.declare(double[3])
    for i in range(3):
        room[i] = share * sizes[i]
    cones.ease(v, room, dual, moved)
    return cones.contains(k, moved, dual)


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _reaches(
    cones: NonsymmetricCone, k: cython.int, v: p_double, change: p_double, step: double, dual: bint
) -> bint:
    moved = cython.declare(double[3])
    for i in range(3):
        moved[i] = v[i] + step * change[i]
    return cones.contains(k, moved, dual)


@cfunc
@nogil
@exceptval(check=False)
def _search(
    cones: NonsymmetricCone, k: cython.int, v: p_double, change: p_double, high: double, dual: bint
) -> double:
    """A step just short of the boundary, which lies before `high`."""
    low = high / 2
    while low > NO_STEP and not _reaches(cones, k, v, change, low, dual):
        low, high = low / 2, low
    for _ in range(STEP_HALVINGS):
        middle = (low + high) / 2
        if _reaches(cones, k, v, change, middle, dual):
            low = middle
        else:
            high = middle
    return low


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _shadow(barrier: pointer[Barrier], z: p_double, out: p_double) -> cython.void:
    for i in range(3):
        out[i] = barrier.logs[i] / z[i] if barrier.logs[i] else 0.0
        for k in range(barrier.terms):
            out[i] += barrier.slope[k][i]


@cfunc
@nogil
@exceptval(check=False)
def _hessian_root(barrier: pointer[Barrier], z: p_double, columns: p_double) -> cython.int:
    """Write the columns of R with R R' = f''(z), and return how many there are."""
    bend = 0.0
    for k in range(barrier.terms):
        bend += barrier.bend / barrier.psi[k]
        for i in range(3):
            columns[3 * k + i] = barrier.slope[k][i]
    rest, other = columns + 3 * barrier.terms, barrier.other
    for i in range(9):
        rest[i] = 0
    rest[0], rest[other] = sqrt(bend) / z[0], -sqrt(bend) / z[other]
    rest[3], rest[6 + other] = sqrt(barrier.logs[0]) / z[0], sqrt(barrier.logs[other]) / z[other]
    return barrier.terms + 3


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _diagonalise(
    count: cython.int, columns: p_double, forward: p_double, backward: p_double, weights: p_double
) -> bint:
    """A frame for R R', by orthogonalising the rows of R, the longest first. R is overwritten."""
    for i in range(3):
        weights[i] = _row_product(count, columns, i, i)
        for j in range(3):
            forward[3 * i + j] = backward[3 * i + j] = i == j
    first: cython.int = 1 if weights[1] > weights[0] else 0
    first = 2 if weights[2] > weights[first] else first
    second, last = (first + 1) % 3, (first + 2) % 3
    for i in range(2):
        row = last if i else second
        share = _remove_row(count, columns, row, first, weights)
        backward[3 * row + first], forward[3 * row + first] = share, -share
    if weights[last] > weights[second]:
        second, last = last, second
    share = backward[3 * last + second] = _remove_row(count, columns, last, second, weights)
    forward[3 * last + second] = -share
    forward[3 * last + first] -= share * forward[3 * second + first]
    return weights[last] > 0 and weights[first] < INFINITY


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _remove_row(
    count: cython.int, columns: p_double, i: cython.int, pivot: cython.int, weights: p_double
) -> double:
    """Make row i orthogonal to the pivot's, and return the share of that which it has lost."""
    share, weight = _row_product(count, columns, i, pivot) / weights[pivot], 0.0
    for k in range(count):
        rest = columns[3 * k + i] = columns[3 * k + i] - share * columns[3 * k + pivot]
        weight += rest * rest
    weights[i] = weight
    return share


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _row_product(count: cython.int, columns: p_double, i: cython.int, j: cython.int) -> double:
    total = 0.0
    for k in range(count):
        total += columns[3 * k + i] * columns[3 * k + j]
    return total


@cfunc
@nogil
@exceptval(check=False)
def _scale_cone(cones: NonsymmetricCone, k: cython.int) -> bint:
    columns, s_shadow = cython.declare(double[18]), cython.declare(double[3])
    local, s, z = cones.local + k, cones.s + 3 * k, cones.z + 3 * k
    cones.describe(k, z, address(local.barrier))
    _shadow(address(local.barrier), z, local.shadow)
    count = _hessian_root(address(local.barrier), z, columns)
    mu = _dot(s, z) / 3
    if not (mu > 0 and _diagonalise(count, columns, local.forward, local.backward, local.weights)):
        return False
    cones.conjugate(k, s, s_shadow)
    forward, backward, weights = (
        cones.forward + 9 * k,
        cones.backward + 9 * k,
        cones.weights + 3 * k,
    )
    for i in range(3):
        columns[i] = s[i] / sqrt(3 * mu)
    if _departure_columns(local, s, z, s_shadow, columns + 3):
        return _diagonalise(3, columns, forward, backward, weights)
    count = 1 + _hessian_columns(local, z, mu, columns + 3)
    return _diagonalise(count, columns, forward, backward, weights)


@cfunc
@nogil
@exceptval(check=False)
def _departure_columns(
    local: pointer[Local], s: p_double, z: p_double, s_shadow: p_double, columns: p_double
) -> bint:
    """Two columns of a root of H - s s' / s'z, unless the point is nearly central.

    One is the departure of s from the central path. The other is normal to z and its departure,
    and is found in the coordinates where f''(z) is the identity.
    """
    off_z, root = cython.declare(double[3]), cython.declare(double[3])
    a, b, normal = cython.declare(double[3]), cython.declare(double[3]), cython.declare(double[3])
    mu = _dot(s, z) / 3
    for i in range(3):
        columns[i], off_z[i] = s[i] - mu * local.shadow[i], z[i] - mu * s_shadow[i]
    departure = _dot(columns, off_z)
    if not NEARLY_CENTRAL * mu < departure < INFINITY:
        return False
    for j in range(3):
        root[j], column = sqrt(local.weights[j]), local.backward + j
        a[j] = root[j] * (column[0] * z[0] + column[3] * z[1] + column[6] * z[2])
        b[j] = root[j] * (column[0] * off_z[0] + column[3] * off_z[1] + column[6] * off_z[2])
    for j in range(3):
        normal[j] = a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3]
    share = sqrt(mu / _dot(normal, normal))
    for j in range(3):
        normal[j] *= share * root[j]
    for i in range(3):
        columns[i] /= sqrt(departure)
        columns[3 + i] = _dot(local.backward + 3 * i, normal)
    return True


@cfunc
@nogil
@exceptval(check=False)
def _hessian_columns(
    local: pointer[Local], z: p_double, mu: double, columns: p_double
) -> cython.int:
    """The columns of a root of mu f''(z), less its part along z. Returns how many there are."""
    count = _hessian_root(address(local.barrier), z, columns)
    for k in range(count):
        along = _dot(columns + 3 * k, z) / 3
        for i in range(3):
            columns[3 * k + i] = sqrt(mu) * (columns[3 * k + i] - along * local.shadow[i])
    return count


@cfunc
@nogil
@exceptval(check=False)
def _trial_product(
    cones: NonsymmetricCone, k: cython.int, s: p_double, z: p_double, out: p_double
) -> cython.void:
    """s + H dz less the third-order term, which for a pair of an LP is s z over the present z."""
    ds, dz, third = cython.declare(double[3]), cython.declare(double[3]), cython.declare(double[3])
    turned, frame = cython.declare(double[3]), cones.backward + 9 * k
    for i in range(3):
        ds[i], dz[i], third[i] = s[i] - cones.s[3 * k + i], z[i] - cones.z[3 * k + i], 0
    _add_third_order(cones.local + k, cones.z + 3 * k, ds, dz, third)
    for i in range(3):
        turned[i] = frame[i] * dz[0] + frame[3 + i] * dz[1] + frame[6 + i] * dz[2]
        turned[i] *= cones.weights[3 * k + i]
    for i in range(3):
        out[i] = s[i] + _dot(frame + 3 * i, turned) - third[i]


@cfunc
@cython.inline
@nogil
@exceptval(check=False)
def _local_norm(local: pointer[Local], v: p_double) -> double:
    """The norm that inv(f''(z)) gives."""
    total = 0.0
    for i in range(3):
        turned = _dot(local.forward + 3 * i, v)
        total += turned * turned / local.weights[i]
    return sqrt(total)


@cfunc
@nogil
@exceptval(check=False)
def _add_third_order(
    local: pointer[Local], z: p_double, ds: p_double, a: p_double, target: p_double
) -> cython.void:
    """Add f'''(z)[a, b] / 2 for b = inv(f''(z)) ds."""
    b, turned = cython.declare(double[3]), cython.declare(double[3])
    barrier, frame, other = address(local.barrier), address(local.forward[0]), local.barrier.other
    for i in range(3):
        turned[i] = _dot(frame + 3 * i, ds) / local.weights[i]
    for i in range(3):
        b[i] = frame[i] * turned[0] + frame[3 + i] * turned[1] + frame[6 + i] * turned[2]
    a_first, a_other, b_first, b_other = (
        a[0] / z[0],
        a[other] / z[other],
        b[0] / z[0],
        b[other] / z[other],
    )
    ua, ub = a_first - a_other, b_first - b_other
    first, last = barrier.logs[0] * a_first * b_first, barrier.logs[other] * a_other * b_other
    for k in range(barrier.terms):
        slope, bend = address(barrier.slope[k][0]), barrier.bend / (2 * barrier.psi[k])
        ga, gb = _dot(slope, a), _dot(slope, b)
        for i in range(3):
            target[i] -= (ga * gb + bend * ua * ub) * slope[i]
        mixed = ua * gb + ub * ga
        first += bend * (mixed - barrier.share * ua * ub + a_first * ub + b_first * ua)
        last -= bend * (mixed + (1 - barrier.share) * ua * ub + a_other * ub + b_other * ua)
    target[0] -= first / z[0]
    target[other] -= last / z[other]
