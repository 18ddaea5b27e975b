"""The stages that read a programme's grid, regions, rules and given plan."""
