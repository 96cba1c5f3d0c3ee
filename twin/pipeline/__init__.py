"""One path for every sample, whether it comes live or from a log."""
