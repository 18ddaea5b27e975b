"""Registers of charging stations, as they are published."""
