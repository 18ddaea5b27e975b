source: Davatgari et al. (2024)
data:
  six: {kind: synthetic, settings: {stops: {synthetic: 6}, between_clusters_only: true}}
  twenty: {kind: synthetic, settings: {stops: {synthetic: 20}, between_clusters_only: true}}
figures:
  - name: Daily cost with shorter steps than an hour (section 5.3)
    measure: objective
    data: [six, twenty]
    free: [sites]
    against: {step_minutes: 60}
    within: 0.005
    why: &routes The Chicago routes are private.
    trial: &draws {change: other draws of the routes}
    by: [step_minutes]
    cases: [[1, -0.12], [15, falls]]

  - name: Daily cost with chargers that are 80% cheaper (section 5.4)
    measure: objective
    data: [six, twenty]
    where: {charger_cost_factor: 0.2}
    free: [sites]
    against: {charger_cost_factor: 1}
    within: 0.005
    why: Chargers are 26% of the cost on the private Chicago routes, and about a tenth on ours.
    trial:
      change: chargers at three times the price, on 4 sites
      where: {charger_cost_factor: 0.6}
      against: {charger_cost_factor: 3}
    cases: [[-0.25]]

  - name: Spending on chargers, which get faster, when time is worth twice as much (section 5.6)
    measure: charger_cost
    data: [six, twenty]
    where: {time_value_per_minute: 1.377}
    free: [sites]
    against: {time_value_per_minute: 0.6885}
    why: *routes
    trial: *draws
    cases: [[rises]]

  - name: Daily cost with a range of 200 km, not 161 (section 5.7)
    measure: objective
    data: [six, twenty]
    where: {range: 200}
    free: [sites]
    against: {range: 160.9344}
    why: *routes
    trial: *draws
    cases: [[falls]]

exhibits:
  - label: Table 8
    shows: Three methods on instances of growing size
    run: fixed-routes-sizes
    note: Ours has the default method. The [benchmarks](../benchmarks/README.md#fixed_routes) compare the methods.
  - label: Figure 3
    shows: Times to the best plan
    note: Times depend on the machine and the solver. Ours are in the [benchmarks](../benchmarks/README.md#fixed_routes).
  - label: Figure 4
    shows: Cost against the time step
    run: fixed-routes-steps
    file: figures/sensitivity_step_minutes.png
  - label: Figure 5
    shows: Cheaper chargers
    run: fixed-routes-sensitivity
    file: figures/sensitivity_charger_cost_factor.png
  - label: Figure 6
    shows: The price of energy
    run: fixed-routes-sensitivity
    file: figures/sensitivity_energy_price.png
  - label: Figure 7
    shows: The value of time
    run: fixed-routes-sensitivity
    file: figures/sensitivity_time_value_per_minute.png
  - label: Figure 8
    shows: The range
    run: fixed-routes-sensitivity
    file: figures/sensitivity_range.png
