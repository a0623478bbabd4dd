import numpy as np

from dfrc_sim.compiled.work import add_work
from dfrc_sim.model.profile import WORK_KINDS


def test_work_is_counted_where_a_profile_prices_it():
    work = np.ones(len(WORK_KINDS))
    add_work.py_func(work, passes=1, elements=2, products=3, scalars=4)
    assert dict(zip(WORK_KINDS, work, strict=True)) == {"step": 1, "pass": 2, "element": 3, "product": 4, "scalar": 5}
