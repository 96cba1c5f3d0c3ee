"""A simulated plant, served like a real one."""
