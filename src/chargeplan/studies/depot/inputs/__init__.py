"""The readers of the shifts and of the site."""
