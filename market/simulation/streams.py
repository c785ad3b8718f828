"""Random numbers that are addressed, not consumed."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, block: int = 0) -> np.random.Generator:
    """The same numbers for the same address, whatever else has been drawn, under any policy."""
    address = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), block))
    return np.random.Generator(np.random.SFC64(address))


def lognormal_factors(seed: int, purpose: str, sigma: float, count: int) -> np.ndarray:
    """Log-normal factors with an expectation of 1."""
    return np.exp(sigma * stream(seed, purpose).standard_normal(count) - sigma**2 / 2)
