"""The stage that turns records into drivers, and the fitting of their choice model."""
