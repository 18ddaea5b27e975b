"""Branch-and-price on the sites and the numbers of chargers."""
