"""What the studies plan: vehicles, chargers, sites and connections, with their money and power."""
