"""Modbus over TCP, a serial line, or a serial gateway."""
