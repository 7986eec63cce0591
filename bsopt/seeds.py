"""Independent random streams from one seed."""

from zlib import crc32

import numpy as np


def generator(seed: int, purpose: str, part: int = 0) -> np.random.Generator:
    """The stream for one purpose, unaffected by how much any other purpose draws."""
    key = (crc32(purpose.encode()), part)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
