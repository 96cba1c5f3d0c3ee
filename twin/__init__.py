"""Trough Twin: a digital twin that monitors solar collector loops."""
