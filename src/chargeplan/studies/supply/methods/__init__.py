"""The methods of the supply study."""
