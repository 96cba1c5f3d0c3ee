"""Steady states: one for each row of a table and each point of a sweep."""
