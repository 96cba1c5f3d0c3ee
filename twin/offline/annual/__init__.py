"""The yield of a plant over a year of weather."""
