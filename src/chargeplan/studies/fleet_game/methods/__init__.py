"""The methods of the fleet_game study. Each is the `solve` of the module that has its name."""
