"""The methods of the ride_hail study. Each is the `solve` of the module that has its name."""
