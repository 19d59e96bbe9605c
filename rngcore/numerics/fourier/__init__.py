"""From a characteristic function to its law. `inversion.invert` is the way in.

The formula is split into terms exp(iat) r(t) (`phases`, `splitting`), which are evaluated with care
(`careful`, `branches`), fitted on panels (`survey`, `panels`) and integrated exactly (`filon`).
A periodic formula is inverted by FFT instead (`lattice`).
"""
