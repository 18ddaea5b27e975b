"""The stage that reads the places and expands them in time, and the cases that we supply."""
