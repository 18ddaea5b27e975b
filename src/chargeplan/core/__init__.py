"""The small tools that every layer uses: errors, settings, the clock, stages and compilation."""
