"""A bound over hundreds of legs and sites, from schedules that follow only the last charges."""
