"""The logit's coefficients from today's price, the share who leave, and the elasticity."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from chargeplan.studies.pricing.settings import Calibration, Coefficients


def calibrated(known: Calibration, pool: pd.DataFrame) -> Coefficients:
    """Drivers divide between FLEX and ASAP as Zeng's do at equal prices. Nothing else of theirs is
    kept: three figures cannot say who would pay more, and a guess would flatter the quotes."""
    usual = Coefficients()
    lead, by_stay = usual.flex_constant - usual.asap_constant, usual.flex_stay - usual.asap_stay
    appeal = np.logaddexp(0, lead + by_stay * pool["stay_hours"].to_numpy())
    level = brentq(lambda at: expit(-at - appeal).mean() - known.leave_share, -50, 50, xtol=1e-12)
    charging = expit(level + appeal)
    slope = known.elasticity / known.price * charging.sum() / (charging @ (1 - charging))
    constant = level - slope * known.price
    constants = {"flex_constant": constant + lead, "flex_stay": by_stay, "asap_constant": constant}
    return Coefficients(
        **dict.fromkeys(Coefficients.model_fields, 0.0) | constants | {"kwh_price": slope}
    )
