"""The checks' own reading of a spacing rule. It shares no logic with `siting.spacing`."""
