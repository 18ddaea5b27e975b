"""Charging records and tariffs, which overstay and pricing share."""
