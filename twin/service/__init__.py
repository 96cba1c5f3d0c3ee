"""Live monitoring."""
