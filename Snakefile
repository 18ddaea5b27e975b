include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        f"{schedule.results}/report.html",
        schedule.targets(),


include: "workflow/rules/fetch.smk"
include: "workflow/rules/networks.smk"
include: "workflow/rules/corridor.smk"
include: "workflow/rules/sizing.smk"
include: "workflow/rules/staging.smk"
include: "workflow/rules/fixed_routes.smk"
include: "workflow/rules/fleet_game.smk"
include: "workflow/rules/report.smk"


onstart:
    take_errors(schedule.config.results)


onsuccess:
    close_run()


onerror:
    show_errors()
