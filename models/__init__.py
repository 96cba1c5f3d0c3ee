"""Physics: arrays in, arrays out, in SI units and kelvin."""
