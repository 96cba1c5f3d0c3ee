"""Published correlations, each a pure compiled function in SI units."""
