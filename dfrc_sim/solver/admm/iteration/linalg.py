"""Complex matrix operations on split real and imaginary rows (see ``state``)."""

from dfrc_sim.compiled.arrays import Rows
from dfrc_sim.compiled.linkage import inner, lean
from dfrc_sim.compiled.simd import WIDTH, at, fma, load, put, spread, store


@inner(forceinline=True)
def product_block(out: Rows, left: Rows, right: Rows, first_row: int, rows: int, inputs: int, c: int) -> None:
    """The part of ``product`` from ``first_row`` on, in the vector at column ``c``.

    Two rows at a time keep eight independent multiply-adds in flight.
    """
    for r in range(2 * first_row, 2 * rows - 2, 4):
        p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = spread(0)
        for i in range(inputs):
            re, im = load(right, 2 * i, c), load(right, 2 * i + 1, c)
            p_re, p_im, q_re, q_im = at(left, r, i), at(left, r + 1, i), at(left, r + 2, i), at(left, r + 3, i)
            p0, p1, p2, p3 = fma(p_re, re, p0), fma(p_im, im, p1), fma(p_re, im, p2), fma(p_im, re, p3)
            q0, q1, q2, q3 = fma(q_re, re, q0), fma(q_im, im, q1), fma(q_re, im, q2), fma(q_im, re, q3)
        store(out, r, c, p0 - p1)
        store(out, r + 1, c, p2 + p3)
        store(out, r + 2, c, q0 - q1)
        store(out, r + 3, c, q2 + q3)
    if (rows - first_row) & 1:
        r = 2 * rows - 2
        p0 = p1 = p2 = p3 = spread(0)
        for i in range(inputs):
            re, im = load(right, 2 * i, c), load(right, 2 * i + 1, c)
            p_re, p_im = at(left, r, i), at(left, r + 1, i)
            p0, p1, p2, p3 = fma(p_re, re, p0), fma(p_im, im, p1), fma(p_re, im, p2), fma(p_im, re, p3)
        store(out, r, c, p0 - p1)
        store(out, r + 1, c, p2 + p3)


@lean
def product(out: Rows, left: Rows, right: Rows, rows: int, inputs: int, columns: int) -> None:
    """out (rows, columns) = left (rows, inputs) @ right (inputs, columns)."""
    for c in range(0, columns, WIDTH):
        product_block(out, left, right, 0, rows, inputs, c)


@lean
def invert(matrix: Rows, size: int) -> None:
    """Invert in place a Hermitian matrix that is at least the identity, by Gauss-Jordan: it needs no pivoting."""
    for k in range(size):
        scale = 1 / max(at(matrix, 2 * k, k), 0.5)  # a pivot is at least 1 but for rounding
        here = k & -WIDTH
        for c in range(0, size, WIDTH):
            re, im = load(matrix, 2 * k, c), load(matrix, 2 * k + 1, c)
            if c == here:
                re, im = put(re, k - c, 1), put(im, k - c, 0)
            store(matrix, 2 * k, c, re * scale)
            store(matrix, 2 * k + 1, c, im * scale)
        keep = put(spread(1), k - here, 0)
        for i in range(size):
            if i != k:
                f_re, f_im = at(matrix, 2 * i, k), at(matrix, 2 * i + 1, k)
                for c in range(0, size, WIDTH):
                    re, im = load(matrix, 2 * k, c), load(matrix, 2 * k + 1, c)
                    old_re, old_im = load(matrix, 2 * i, c), load(matrix, 2 * i + 1, c)
                    if c == here:
                        old_re, old_im = old_re * keep, old_im * keep
                    store(matrix, 2 * i, c, fma(f_im, im, fma(-f_re, re, old_re)))
                    store(matrix, 2 * i + 1, c, fma(-f_im, re, fma(-f_re, im, old_im)))


@inner
def copy_rows(out: Rows, source: Rows, rows: int, columns: int) -> None:
    """out[:rows, :columns] = source[:rows, :columns], in whole vectors."""
    for r in range(rows):
        for c in range(0, columns, WIDTH):
            store(out, r, c, load(source, r, c))


@inner
def clear_rows(out: Rows, rows: int, first: int, end: int) -> None:
    """out[:rows, first:end] = 0, in whole vectors."""
    for r in range(rows):
        for c in range(first, end, WIDTH):
            store(out, r, c, 0)


@inner
def column_power(matrix: Rows, streams: int, column: int) -> float:
    """The squared norm of one column."""
    power = 0.0
    for r in range(2 * streams):
        power += at(matrix, r, column) * at(matrix, r, column)
    return power
