keep-going: true        # one failed job does not lose the rest of a sweep
rerun-incomplete: true  # a killed run goes on where it stopped,
nolock: true            # and leaves no lock; files are written whole, under keys of their content
scheduler: greedy       # the default one solves an integer program before every job
latency-wait: 5
force-use-threads: true # the rules hand their jobs to workers, and need no process of their own
rerun-triggers: [mtime] # the keys cover the settings, the files and the code
