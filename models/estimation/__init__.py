"""The numerical kernels behind screening, the observer and diagnosis."""
