"""Numerical building blocks that know no law by name."""
