include: "workflow/rules/internals.smk"
include: "workflow/rules/common.smk"


rule all:
    """Every run's tables and figures, and the report."""
    default_target: True
    input:
        schedule.report_outputs(),
        schedule.targets(),


include: "workflow/rules/fetch.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/report.smk"


onstart:
    open_run()


onsuccess:
    close_run()


onerror:
    report_the_rest()
