"""Choosing sites so that trips stay within range. The corridor and sizing studies share it."""
