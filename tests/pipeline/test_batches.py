"""Which scenarios share a job."""

from collections import Counter

from chargeplan.pipeline.batches import plan_batches
from chargeplan.pipeline.config import load_config


def test_slow_scenarios_get_a_job_each_and_quick_ones_share_one(folder):
    sweep = {"replay": [True, False], "charger_cost": [1, 2, 3]}
    run = {"study": "overstay", "sessions": {"synthetic": 5}, "sweep": sweep}
    batches = plan_batches(load_config({"runs": {"a": run}}).runs.values(), {})
    jobs = Counter(step.key for step in batches.values())
    assert sorted(jobs.values()) == [1, 1, 1, 3]
