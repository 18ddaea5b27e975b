"""The methods of the staging study. Each is the `solve` of the module that has its name."""
