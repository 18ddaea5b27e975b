"""The methods of the overstay study. Each is the `solve` of the module that has its name."""
