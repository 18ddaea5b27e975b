"""The methods. Each takes the problem, an aim, the limits and perhaps a programme to beat."""
