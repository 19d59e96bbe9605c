"""Figures and tests that describe a sample."""
