"""The methods of the corridor study. Each is the `solve` of the module that has its name."""
