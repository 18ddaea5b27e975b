"""The methods of the fixed_routes study. Each is the `solve` of the module that has its name."""
