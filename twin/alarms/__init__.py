"""Alerts, and what becomes of them once raised."""
