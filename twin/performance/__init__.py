"""The figures that an owner asks of a run: energy by day, where the sunlight went, and the power check."""
