include: "workflow/Snakefile"


default_to("all")
