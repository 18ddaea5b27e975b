source: Zeng, chapter 3
data:
  calpoly: {kind: same, settings: {sessions: {dataset: calpoly}, baseline: recorded}}
  jpl:
    kind: stand-in
    settings: {sessions: {dataset: jpl}, period: 2019, opening_hours: [5, 22], requests_per_day: 50, baseline: recorded}
    why: JPL's cars stay for the working day, and the text's for three hours.
    trial: {change: days of the text's own cars, data: calpoly}
figures:
  - name: Overstay against the flat price (Figure 3.6)
    measure: overstay_change
    error: overstay_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    within: 0.005
    why: >-
      Our cost of a blocked charger puts every penalty at its cap, ten times the highest tariff price
      of the stay, so the fall follows the tariff.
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
    cases: [[0.3784]]

  - name: Cars served against the flat price (Figure 3.6)
    measure: served_change
    error: served_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    within: 0.005
    why: >-
      The gain comes from the baseline, whose cars hold their chargers for the whole recorded time. It
      grows with the fall in overstay, which our penalty sets. Against `baseline: flat` fewer cars are served.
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

  - name: Overstay against the flat price, if a blocked charger costs nothing, as in (3.17)
    measure: overstay_change
    error: overstay_change_error
    unit: change
    signed: true
    data: [calpoly, jpl]
    where: {blocked_cost_per_hour: 0}
    within: 0.005
    why: Nothing then rewards a free charger, so the penalties fall to their floor.
    trial: {change: our cost of a blocked charger, where: {blocked_cost_per_hour: null}}
    cases: [[-0.4108]]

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
