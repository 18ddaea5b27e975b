"""The stages that sum the cars into daily bounds, and choose the representative days."""
