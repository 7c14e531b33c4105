import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from stochfire.model.board import SPARE_WORDS
from stochfire.policies.selection import FEW, select_best


@settings(max_examples=600)
@given(
    st.integers(0, 150) | st.integers(0, 3000),
    st.floats(0, 1),
    st.sampled_from(["shuffled", "rising", "falling"]),
)
def test_selection_equals_sorting(size, share, order):
    keys = np.arange(size) - size // 2
    if order != "rising":
        keys = np.random.default_rng(size).permutation(keys) if order == "shuffled" else -keys
    count, chosen = int(size * share**3), np.empty(max(size, FEW), np.int32)
    padded = np.concatenate([keys, np.full(SPARE_WORDS + 64, 2**62)])
    select_best(padded, np.arange(size, dtype=np.uint32), size, count, chosen)
    assert chosen[:count].tolist() == np.argsort(-keys)[:count].tolist()
    assert (padded[size + SPARE_WORDS :] == 2**62).all()
