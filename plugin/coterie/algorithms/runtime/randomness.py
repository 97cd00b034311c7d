"""Random numbers as functions of what they are for, so that order and threads change nothing.

A stream is a 64-bit state. `substream` derives an independent one for a numbered purpose, and
`advance` steps it. The mixing function is SplitMix64's (Steele, Lea and Flood, 2014).
"""

import numpy as np

from coterie.algorithms.runtime.kernel import inlined

_STEP = np.uint64(0x9E3779B97F4A7C15)


@inlined
def mix(state: np.uint64) -> np.uint64:
    """64 random bits for a state."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def advance(state: np.uint64) -> np.uint64:
    return state + _STEP


@inlined
def substream(state: np.uint64 | int, number: int) -> np.uint64:
    """Stream `number` of a parent stream or of a user's seed."""
    return mix(np.uint64(state) + (np.uint64(number) + np.uint64(1)) * _STEP)


@inlined
def uniform(state: np.uint64) -> float:
    """The number in [0, 1) that belongs to a state."""
    return np.int64(mix(state) >> np.uint64(11)) * 2.0**-53
