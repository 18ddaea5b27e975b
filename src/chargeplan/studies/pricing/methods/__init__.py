"""The methods of the pricing study. Each is the `solve` of the module that has its name."""
