source: Zeng, chapter 3
data:
  calpoly: {kind: same, settings: {sessions: {dataset: calpoly}, baseline: recorded}}
  jpl:
    kind: stand-in
    settings: &jpl {sessions: {dataset: jpl}, period: 2019, opening_hours: [5, 22], requests_per_day: 50, baseline: recorded}
    why: JPL's cars stay for the working day, and the text's for three hours.
    trial: {change: draws of days of the text's own cars, data: calpoly}
  jpl_by_itself: {kind: stand-in, settings: *jpl}
figures:
  - name: Overstay against the flat price (Figure 3.6)
    measure: overstay_change
    error: overstay_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    within: 0.005
    why: &days The 30 days are random.
    trial: &draws {change: other draws of the days}
    cases: [[-0.4108]]

  - name: Profit against the flat price (Figure 3.6)
    measure: profit_change
    error: profit_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    within: 0.005
    why: >-
      Before the demand charge, the profit rises with the cars served. Our days also pay a thirtieth of
      that charge on their own peak, which the menu lowers. The text does not say how it spreads the charge.
    trial: {change: no demand charge, where: {billing_days: 1000000}}
    cases: [[0.3784]]

  - name: Cars served against the flat price (Figure 3.6)
    measure: served_change
    error: served_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    within: 0.005
    why: *days
    trial: *draws
    cases: [[0.1745]]

  - name: Peak power against each car alone (Figure 3.7)
    measure: peak_change
    error: peak_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    within: 0.005
    why: The text only cites its single-charger rule, so ours may differ from it.
    cases: [[-0.246]]

  - &unblocked
    name: Overstay against the flat price, if a blocked charger costs nothing, as in (3.17)
    measure: overstay_change
    error: overstay_change_error
    unit: change
    signed: true
    data: [calpoly]
    where: {blocked_cost_per_hour: 0}
    within: 0.005
    why: Nothing then rewards a free charger, so the penalties fall to their floor.
    trial: {change: draws of the days under our cost of a blocked charger, where: {blocked_cost_per_hour: null}}
    cases: [[-0.4108]]

  - <<: *unblocked
    data: [jpl_by_itself]
    trial: {change: our cost of a blocked charger, where: {blocked_cost_per_hour: null}}

exhibits:
  - label: Figure 3.2
    shows: One day at eight chargers
    run: pricing-calpoly
    file: figures/one_day.png
  - label: Figure 3.3
    shows: The prices over a day
    run: pricing-calpoly
    file: figures/prices.png
  - label: Figure 3.4
    shows: The drivers' choices
    run: pricing-calpoly
    file: figures/choices.png
  - label: Figure 3.5
    shows: The overstay penalty against the energy and the stay
    note: We do not draw it. Our cost of a blocked charger puts every penalty at its cap.
  - label: Figure 3.6
    shows: Gains over 30 days
    run: pricing-calpoly
    file: figures/spread_over_days.png
  - label: Figure 3.7
    shows: Power against each car alone
    run: pricing-calpoly
    file: figures/one_day.png
  - label: Figure 3.8
    shows: Profit and service against the chargers
    run: pricing-calpoly
    file: figures/chargers.png
