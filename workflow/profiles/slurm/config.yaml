# Each rule states its threads, memory and time. Add your cluster's partition and account with
#   --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
local-cores: 1
latency-wait: 60        # a shared file system shows a new file late
slurm-init-seconds-before-status-checks: 10
# As in the default profile:
keep-going: true
rerun-incomplete: true
nolock: true
scheduler: greedy
force-use-threads: true
rerun-triggers: [mtime]
