"""What a distribution is: parameters, cdf, density, cf and moments."""
