"""Reading the tables that users bring, writing ours, and downloading data sets."""
