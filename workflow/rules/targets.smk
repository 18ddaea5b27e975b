# Names that a person can type: one for each run, and `<run>/<rule>` for each of its stages.
for name in schedule.runs:

    rule:
        name:
            run_target(name)
        input:
            lambda wildcards, name=name: run_files(name),

    describe(run_target(name), f"The tables and figures of the run {name}.")
    for step in schedule.rules_of(name):

        rule:
            name:
                f"{name}/{step}"
            input:
                lambda wildcards, of=(name, step): forced_with_target(schedule.stage_files(*of)),
