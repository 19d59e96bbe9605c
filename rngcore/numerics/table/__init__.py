"""The quantile table through which every continuous law is sampled.

`inverse` finds points of the quantile function, `fitting` lays checked polynomials through them,
`assembly` orders those by the bits of min(u, 1 - u), and `lookup` evaluates them.
"""
