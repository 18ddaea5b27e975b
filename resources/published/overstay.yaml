source: Zeng, chapter 2
data:
  jpl: {kind: stand-in, settings: {sessions: {dataset: jpl}, period: 2019}}
  boulder: {kind: stand-in, settings: {sessions: {dataset: boulder}, period: [2018, 2020], superimpose: true}}
  workplace: {kind: synthetic, settings: {sessions: {synthetic: 40}}}
figures:
  - name: Yearly cost of a charger (Table 2.1)
    measure: capital_cost / chargers
    data: [jpl, workplace]
    free: [replay]
    where: {interchange_price: null}
    within: 0.005
    cases: [[411.85]]

  - &saving
    name: Saving against no interchange (Table 2.1)
    measure: saving
    unit: share
    signed: true
    data: [jpl, workplace]
    free: [replay]
    within: 0.005
    why: >-
      The Cal Poly years are private. This car park is about as full on most working days as on its
      busiest, so each charger fewer needs interchanges every day.
    trial: {change: "Boulder's chargers, which are seldom all taken", data: boulder}
    by: [interchange_price]
    cases: [[0.3, 0.199], [0.1, 0.287], [0.05, 0.373]]

  - <<: *saving
    why: &idle The Cal Poly years are private. These cars stand full for hours, so cheap interchanges free more chargers.
    trial: &less_idle {change: four hours less of each stay to free, where: {interchange_minutes: 270}}
    cases: [[0.003, 0.492]]

  - name: Chargers with the cheapest interchange, against none (Table 2.1)
    measure: chargers
    data: [jpl, workplace]
    free: [replay]
    where: {interchange_price: 0.003}
    against: {interchange_price: null}
    within: 0.005
    why: *idle
    trial: {<<: *less_idle, against: {interchange_minutes: 30}}
    cases: [[-0.5]]

  - name: Cars fully charged in the replay (Table B.1)
    measure: success_rate
    unit: share
    data: [jpl, workplace]
    where: {interchange_price: 0.003}
    within: 0.005
    why: The Cal Poly years are private, and our controller also acts between steps.
    cases: [[0.941]]

exhibits:
  - label: Figure 2.5
    shows: The distribution of the bound on power, by the hour
    run: overstay-jpl
    file: figures/quantile_fans.png
  - label: Table 2.1
    shows: The saving from interchange
    run: overstay-jpl
  - label: Figures 2.6 and 2.7
    shows: Cost and saving against the prices of an interchange and of a charger
    run: overstay-jpl-sensitivity
    file: figures/sensitivity_charger_cost.png
  - label: Figure 2.8
    shows: The saving against the risk
    run: overstay-jpl-sensitivity
    file: figures/sensitivity_risk.png
  - label: Table B.1
    shows: A year's replay
    run: overstay-jpl
    file: figures/success_against_chargers.png
  - label: Figure B.1
    shows: One replayed day
    run: overstay-jpl
    file: figures/replayed_day.png
