"""One reader for each kind of road file. Each returns `Roads`."""
