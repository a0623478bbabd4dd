import ctypes

import numpy as np

from dfrc_sim.compiled.arrays import DoubleRows, Doubles, Rows
from dfrc_sim.compiled.image import pack_image, unpack_image
from dfrc_sim.compiled.linkage import lean
from dfrc_sim.compiled.memory import ALIGNMENT
from dfrc_sim.compiled.struct import Struct


class Leaf(Struct):
    row: Doubles
    odd: Rows


class Tree(Struct):
    count: int
    table: DoubleRows
    left: Leaf
    right: Leaf
    unset: Leaf
    nothing: Doubles


@lean
def unpack(image, memory):
    unpack_image(image, memory)


def test_an_image_keeps_values_sharing_and_views_and_leaves_out_zeros():
    table = np.zeros((1000, 4))
    table[7] = 1, 0, -0.0, 4
    leaf = Leaf(row=table[7], odd=np.float32([[1, 2, 3]]))
    image = pack_image(Tree(count=-5, table=table, left=leaf, right=leaf, nothing=np.zeros(0)))
    assert image[0] > table.size > 50 * len(image)

    memory = np.full(image[0] + 9, 77, np.int64)
    first = -memory.ctypes.data % ALIGNMENT // 8
    unpack(image.ctypes.data, memory[first:].ctypes.data)
    count, at_table, rows, columns, left, right, unset, _, empty = memory[first:][:9].tolist()
    at_row, _, at_odd = (ctypes.c_int64 * 3).from_address(left)
    assert (count, rows, columns, right, unset, empty, at_row) == (-5, 1000, 4, left, 0, 0, at_table + 7 * 32)
    assert ctypes.string_at(at_table, table.nbytes) == table.tobytes() and at_table % ALIGNMENT == 0
    assert list((ctypes.c_float * 3).from_address(at_odd)) == [1, 2, 3] and memory[first + image[0]] == 77
