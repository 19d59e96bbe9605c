"""Reproducible random variates from any law you can write down."""
