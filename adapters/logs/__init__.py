"""Logs and other tables, read as plants and people save them, and the CSV that the monitor writes."""
