"""Many sites: a Lagrangian bound, in a search that branches on the sites and chargers of regions."""
