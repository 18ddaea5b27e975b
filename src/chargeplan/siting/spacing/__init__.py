"""The drives that are too long for a spacing rule, and the choice of sites that breaks them."""
