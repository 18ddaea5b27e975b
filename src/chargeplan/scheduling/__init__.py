"""One depot's stays, chargers and power, for every study whose vehicles come home."""
