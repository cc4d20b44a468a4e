"""The random numbers of the kernels."""

import numpy as np

from gspo_app.core.graphs.bitset import draw
from gspo_app.core.jit import kernel


def split_mix(state):
    """SplitMix64 (Steele, Lea and Flood 2014), in Python's unbounded integers."""
    while True:
        value = state = (state + 0x9E3779B97F4A7C15) % 2**64
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        value = (value ^ value >> 27) * 0x94D049BB133111EB % 2**64
        yield (value ^ value >> 31) % 2**63


@kernel
def draw_pairs(stream, first, second, out):
    for k in range(len(out)):
        value = draw(stream, first)
        out[k] = draw(stream, len(second)) + 100 * value


def test_two_draws_in_a_row_survive_the_optimiser():
    """If the generator's sum may not overflow, the compiler drops the second remainder."""
    out = np.zeros(50, dtype=np.int64)
    draw_pairs(np.array([1]), 10, np.arange(3), out)
    values = split_mix(1)
    assert out.tolist() == [100 * (next(values) % 10) + next(values) % 3 for _ in out]
