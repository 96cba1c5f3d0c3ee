"""Weather years: TMY3, EPW, NSRDB or SAM CSV, and PVGIS CSV."""
