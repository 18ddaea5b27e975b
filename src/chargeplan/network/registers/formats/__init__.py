"""A reader for each publisher's register, and one for a table of the user's own."""
