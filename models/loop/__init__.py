"""The transient finite-volume model of one collector loop."""
