"""Checked and bounded plans for electric-vehicle infrastructure."""

from typing import TYPE_CHECKING

from chargeplan.core.lazy import exports

if TYPE_CHECKING:
    from chargeplan.core.errors import InputError
    from chargeplan.equipment.bill import monthly_bill
    from chargeplan.pipeline.memory import run
    from chargeplan.studies.result import Result
    from chargeplan.studies.run_result import RunResult

__version__ = "0.1.0"
__all__ = ["InputError", "Result", "RunResult", "monthly_bill", "run"]
__getattr__ = exports(
    InputError="chargeplan.core.errors",
    monthly_bill="chargeplan.equipment.bill",
    run="chargeplan.pipeline.memory",
    Result="chargeplan.studies.result",
    RunResult="chargeplan.studies.run_result",
)
