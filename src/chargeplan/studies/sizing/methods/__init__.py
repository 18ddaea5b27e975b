"""The methods of the sizing study. Each is the `solve` of the module that has its name."""
