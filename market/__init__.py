"""Simulate a spectrum-leasing market built on the DA² double auction."""
