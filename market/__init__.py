"""Simulate a spectrum-leasing market built on the DA² double auction.

The names in `__init__.pyi` are the public interface, and stay. The sub-packages may change between releases.
"""

import lazy_loader

# Each name is imported on first use, so that `market --help` does not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
