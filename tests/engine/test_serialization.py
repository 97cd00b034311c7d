import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.engine.resources.serialization import pack, unpack


@given(
    st.sampled_from([np.int16, np.int32, np.int64]),
    st.sampled_from([0, 127, 128, 129, 2**15, 2**31, 2**62]),
    st.sampled_from([-1, 0, 1]),
    st.integers(-(2**63), 2**63 - 1),
)
def test_integers_arrive_as_they_were(kind, largest_step, direction, first):
    steps = np.random.default_rng(0).integers(0, largest_step + 1, 2000)
    steps[:2] = first, largest_step
    steps[1:] *= direction or np.resize([1, -1], 1999)
    values = steps.cumsum().astype(kind)  # wraps around
    arrived = unpack(pack(values))
    assert arrived.dtype == kind and arrived.flags.writeable
    np.testing.assert_array_equal(arrived, values)


def test_offsets_shrink_and_large_arrays_are_set_aside():
    offsets, aside = np.arange(0, 10**6, 10), []
    assert len(pack(offsets)) < offsets.nbytes / 7
    packed = pack((offsets, "text"), aside)
    assert len(packed) < 100 and unpack(packed, aside)[0] is offsets
