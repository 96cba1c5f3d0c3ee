"""Work on files: replay, simulation and steady states."""
