include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        f"{schedule.results}/report.html",
        schedule.targets(),


include: "workflow/rules/fetch.smk"
include: "workflow/rules/networks.smk"
include: "workflow/rules/charging.smk"


for name in NAMES:

    include: f"workflow/rules/{name}.smk"


include: "workflow/rules/report.smk"


onstart:
    take_errors(schedule.config.results)


onsuccess:
    close_run()


onerror:
    show_errors()
