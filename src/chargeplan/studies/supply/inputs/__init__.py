"""From loads, solar profiles and prices to the steps of one year."""
