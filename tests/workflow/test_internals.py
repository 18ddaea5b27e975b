"""The private parts of Snakemake that workflow/rules/internals.smk rests on."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement

from chargeplan.core.paths import ROOT

PARTS = """
    workflow.modifier.is_main_snakefile workflow.modifier.path_modifier.replace_prefix
    workflow.overwrite_configfiles workflow.cores workflow.local_exec workflow.register_resource
    workflow.default_target workflow.is_main_process workflow.executor_plugin workflow.dryrun
    workflow._onstart workflow._onsuccess workflow._onerror rules.probe.rule.docstring
    dag.workflow dag.init dag.update_needrun dag.jobs dag.needrun_jobs dag.finished
    dag.forcerules dag.forcefiles job.input job.output job.rule job.wildcards
    job.get_target_spec workflow.dag_settings.target_jobs
    workflow.scheduler._schedule_reevalutation
    reason.params_changed reason.code_changed reason.software_stack_changed reason.updated_input
    reason.missing_output reason.incomplete_output
    io.IOFile io._IOFile.remove io.flag io.get_flag_value io.is_flagged file._file file.flags
    timer.work timer.bench_record bench_record.max_rss bench_record.max_vms bench_record.max_uss
    bench_record.max_pss bench_record.io_in bench_record.io_out bench_record.cpu_time
    bench_record.cpu_usage bench_record.data_collected
""".split()  # noqa: SIM905

PROBE = """
import os

rule probe:
    output: "found.txt"
    benchmark: "probe.tsv"
    run:
        from snakemake import benchmark, io

        def lookup(part, known=locals() | globals()):
            found = known[part[0]] if part[0] in known else eval(MADE[part[0]], known)
            for name in part[1:]:
                found = getattr(found, name)

        with open(output[0], "w") as found:
            for part in PARTS:
                try:
                    lookup(part.split("."))
                    print(part, file=found)
                except Exception:
                    pass
"""
JOB = "next(iter(workflow.dag.jobs))"
MADE = {
    "dag": "workflow.dag",
    "job": JOB,
    "reason": f"workflow.dag.reason({JOB})",
    "file": f"{JOB}.output[0]",
    "timer": "benchmark.BenchmarkTimer(os.getpid(), bench_record)",
}


def test_each_private_part_is_still_there(tmp_path):
    (tmp_path / "Snakefile").write_text(f"PARTS = {[*PARTS, 'dag.absent']}\nMADE = {MADE}\n{PROBE}")
    command = [sys.executable, "-m", "snakemake", "-c1", "--force-use-threads"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    found = (tmp_path / "found.txt").read_text().split()
    assert [part for part in PARTS if part not in found] == []
    assert "dag.absent" not in found


def test_the_list_has_all_that_the_module_asks_of_the_workflow_and_its_jobs():
    source = (ROOT / "workflow" / "rules" / "internals.smk").read_text()
    used = set(re.findall(r"\b(?:dag|job|reason)\.\w+", source)) - {"dag.reason"}
    used |= set(re.findall(r"\bworkflow\.(?!dag\b)[\w.]+", source))
    assert used <= set(PARTS)


@pytest.mark.parametrize("file", sorted(ROOT.glob("workflow/rules/*.smk")), ids=lambda f: f.name)
def test_only_one_module_reaches_into_snakemake(file):
    reaching = re.search(r"\bworkflow\.\w|(from|import) snakemake", file.read_text())
    assert bool(reaching) == (file.name == "internals.smk")


def test_the_next_minor_version_is_not_taken_untried():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (each.specifier for each in map(Requirement, listed) if each.name == "snakemake")
    major, minor, *_ = map(int, version("snakemake").split("."))
    assert version("snakemake") in allowed
    assert f"{major}.{minor + 1}" not in allowed


def test_finished_jobs_leave_the_scheduler_one_timer(tmp_path):
    (tmp_path / "Snakefile").write_text(f"""
include: "{ROOT / "workflow" / "rules" / "internals.smk"}"
rule count:
    output: "timers.txt"
    run:
        for _ in range(20):
            workflow.scheduler._schedule_reevalutation(1)
        timers = [each for each in threading.enumerate() if isinstance(each, threading.Timer)]
        Path(output[0]).write_text(str(len(timers)))
""")
    command = [sys.executable, "-m", "snakemake", "-c1", "--force-use-threads"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert int((tmp_path / "timers.txt").read_text()) <= 2  # one may be about to end
