"""The methods of the depot study."""
