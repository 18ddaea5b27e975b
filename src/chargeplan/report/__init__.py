"""Showing results: the plot style, maps, the GeoPackage and the HTML report."""
