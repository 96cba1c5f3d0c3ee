"""Fluid properties: tabulated from CoolProp, and looked up in compiled code."""
