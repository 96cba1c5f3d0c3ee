"""The outside world: plant protocols, log files and storage."""
