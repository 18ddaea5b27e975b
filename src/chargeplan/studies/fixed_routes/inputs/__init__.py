"""The stages that read the stops and the sites, and cluster the routes."""
