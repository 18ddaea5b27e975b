# The experiments of the papers, on public data. The data sets are downloaded on first use.
results: results/paper
solver: {max_seconds: 600}

runs:
  # Kınay (2022), Table 2.5: from the fewest stations that serve every trip, to five more.
  corridor-n25:
    study: corridor
    network: n25
    sweep:
      - {range: [10], stations: [8, 9, 10, 11, 12, 13], recharge_credit: [both_ends, origin]}
      - {range: [12], stations: [7, 8, 9, 10, 11, 12], recharge_credit: [both_ends, origin]}
      - {range: [15], stations: [5, 6, 7, 8, 9, 10], recharge_credit: [both_ends, origin]}

  # Table 2.4: the same numbers of stations under a detour limit, and how many the limit needs.
  corridor-n25-max-cover:
    study: corridor
    network: n25
    model: max_cover
    sweep:
      - {range: [10], stations: [8], detour: [0, 0.2, 0.5, 1.0]}
      - {range: [12], stations: [7], detour: [0, 0.2, 0.5, 1.0]}
      - {range: [15], stations: [5], detour: [0, 0.2, 0.5, 1.0]}

  corridor-n25-set-cover:
    study: corridor
    network: n25
    model: set_cover
    sweep: {range: [10, 12, 15], detour: [0, 0.2, 0.5, 1.0]}

  # Table 2.6.
  corridor-ca339:
    study: corridor
    network: ca339
    sweep:
      - {range: [100], stations: [8, 9, 10, 11, 12, 13]}
      - {range: [150], stations: [5, 6, 7, 8, 9, 10]}
      - {range: [200], stations: [4, 5, 6, 7, 8, 9]}

  # Table 2.8, on another German network: the fewest stations, then two and four more.
  corridor-germany:
    study: corridor
    network: germany
    demand: {dataset: germany}
    top_trips: 500
    solver: {max_seconds: 120, gap: 0.01}
    sweep:
      - {range: [300], stations: [15, 17, 19]}
      - {range: [350], stations: [11, 13, 15]}
      - {range: [400], stations: [8, 10, 12]}

  # Kınay (2022), Table B.2. Its flows were random and are not published; ours are synthetic too.
  sizing-n25:
    study: sizing
    network: n25
    solver: {max_seconds: 60}
    sweep:
      range: [15, 20, 25]
      detour: [0, 0.1, 0.25, 0.5]
      max_wait_minutes: [1, 5, 10, 30]
      service_level: [0.8, 0.9, 0.95]

  # Other draws of the flows, for the range of each figure that is compared.
  sizing-n25-draws:
    study: sizing
    network: n25
    solver: {max_seconds: 60}
    sweep:
      - seed: &twenty [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
        range: [15, 20, 25]
        detour: [0, 0.1, 0.25, 0.5]
      - {seed: *twenty, range: [20, 25], detour: [0], max_wait_minutes: [1, 30]}

  # Table B.4.
  sizing-n25-drivers:
    study: sizing
    network: n25
    solver: {max_seconds: 20, gap: 0.01}
    sweep:
      range: [15, 20, 25]
      detour: [0, 0.1, 0.25, 0.5]
      drivers: [cooperative, uncooperative]

  # Table B.1.
  sizing-ca339:
    study: sizing
    network: ca339
    solver: {max_seconds: 60, gap: 0.01}
    sweep: {range: [200, 250], detour: [0, 0.1, 0.25, 0.5], max_wait_minutes: [1, 5, 10, 30]}

  sizing-ca339-draws:
    study: sizing
    network: ca339
    solver: {max_seconds: 60, gap: 0.01}
    sweep: {seed: &ten [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], range: [200, 250], detour: [0, 0.1, 0.25, 0.5]}

  # In place of Table B.3's eastern United States: a tenth of a year's trucks, by the hour.
  sizing-germany:
    study: sizing
    network: germany
    demand: {dataset: germany}
    flow_scale: 0.0000114155
    top_trips: 500
    range: 400
    solver: {max_seconds: 280}

  # Kınay (2022), section 4.4. Its 50 trips were random and are not published; ours are synthetic.
  staging-sioux-falls:
    study: staging
    network: sioux_falls
    demand: {random: 50}
    sweep:
      facilities: [2, 3, 4, 5]
      lane_budget: [60, 70, 80, 90, 100, 110, 120]
      travel_weight: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
                      0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]

  staging-draws:
    study: staging
    network: sioux_falls
    demand: {random: 50}
    sweep:
      - {seed: *twenty, facilities: [2, 3], lane_budget: [80], travel_weight: [0.3]}
      - {seed: *twenty, facilities: [2], lane_budget: [80], travel_weight: [0.5]}
      - {seed: *twenty, facilities: [2, 4], lane_budget: [60, 90, 120]}
      - {seed: *twenty, facilities: [2, 4], lane_budget: [90], travel_weight: [0.05, 0.95]}

  # Beyond the thesis: larger networks, with their real demand.
  staging-eastern-massachusetts:
    study: staging
    network: eastern_massachusetts
    demand: {dataset: eastern_massachusetts}
    facilities: 5
    lane_budget: 350

  staging-anaheim:
    study: staging
    network: anaheim
    demand: {dataset: anaheim}
    facilities: 10
    lane_budget: 75
    solver: {max_seconds: 280, gap: 0.01}

  # Davatgari et al. (2024), sections 5.2 to 5.7. Its routes are private; ours are synthetic.
  fixed-routes-sizes:
    study: fixed_routes
    between_clusters_only: true
    stops: {synthetic: 3}
    sweep:
      - {stops: [{synthetic: 3}, {synthetic: 6}, {synthetic: 10}, {synthetic: 15}, {synthetic: 20}]}
      - {sites: [{nearest: 5}, {nearest: 9}, {nearest: 14}, {nearest: 19}]}

  fixed-routes-steps:
    study: fixed_routes
    between_clusters_only: true
    stops: {synthetic: 20}
    solver: {max_seconds: 120, gap: 0.005}
    sweep: {step_minutes: [1, 5, 15, 30, 60]}

  fixed-routes-sensitivity:
    study: fixed_routes
    between_clusters_only: true
    stops: {synthetic: 20}
    sites: {nearest: 99}
    solver: {max_seconds: 300, gap: 0.01}
    sweep:
      - {charger_cost_factor: [0.2, 0.4, 0.6, 0.8, 1]}
      - {energy_price: [0.215, 0.3225, 0.5375, 0.645, 0.7525, 0.86]}
      - {time_value_per_minute: [0.34425, 1.03275, 1.377]}
      - {range: [120, 200, 240, 320]}

  # Other draws of the routes, on 4 sites.
  fixed-routes-draws:
    study: fixed_routes
    between_clusters_only: true
    stops: {synthetic: 20}
    solver: {max_seconds: 20, gap: 0.01}
    sweep:
      - {seed: *ten, step_minutes: [1, 15, 60]}
      - {seed: *ten, range: [200]}
      - {seed: *ten, time_value_per_minute: [1.377]}

  # Chargers at three times the price are about a quarter of the cost, as in its Figure 5.
  fixed-routes-trials:
    study: fixed_routes
    between_clusters_only: true
    stops: {synthetic: 20}
    solver: {max_seconds: 60, gap: 0.005}
    sweep: {charger_cost_factor: [0.2, 1, 0.6, 3]}

  fixed-routes-leuven:
    study: fixed_routes
    stops: {dataset: leuven1}
    leave_on_diesel: true
    solver: {max_seconds: 540, gap: 0.005}

  # Zhao et al. (2022), section V, on a synthetic network of our own.
  fleet-game-fees:
    study: fleet_game
    whole_steps: true
    places: {builtin: eight_node}
    sweep:
      fee: &fees
           [0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.225, 0.25,
            0.275, 0.3, 0.325, 0.35, 0.375, 0.4, 0.425, 0.45, 0.475, 0.5]
      planner: [game, central]

  fleet-game-windows:
    study: fleet_game
    whole_steps: true
    places: {builtin: eight_node_windows}
    sweep: {fee: *fees}

  fleet-game-rates:
    study: fleet_game
    whole_steps: true
    fee: best
    sweep:
      places: [{builtin: eight_node}, {builtin: eight_node_windows}]
      power_factor: [0.5, 1, 1.5, 2]  # Table VIII has the last three

  # The same places and trucks, on the roads of its Tables VI and VII with drawn lengths.
  fleet-game-draws:
    study: fleet_game
    whole_steps: true
    solver: {max_seconds: 60}
    sweep:
      - {seed: *twenty, places: [{builtin: drawn_eight_node}], fee: [best, 0.025, 0.5]}
      - {seed: *twenty, places: [{builtin: drawn_eight_node_windows}], fee: [best], power_factor: [1, 2]}

  # Zeng, Table 4.9, with synthetic instances.
  fleet-game-sizes:
    study: fleet_game
    whole_steps: true
    solver: {max_seconds: 120}
    sweep: {places: [{synthetic: 12}, {synthetic: 15}, {synthetic: 20}]}

  # Zeng, Figure 4.11.
  fleet-game-twelve:
    study: fleet_game
    whole_steps: true
    places: {synthetic: 12}
    scenarios_per_job: 20
    sweep: {fee: *fees}

  # Zeng, Table 2.1 and appendix B.3. Its Cal Poly years are private; JPL's 2019 stands in.
  overstay-jpl:
    study: overstay
    sessions: {dataset: jpl}
    period: 2019
    sweep: {interchange_price: [0.003, 0.05, 0.1, 0.3, null]}

  # Section 2.9.2.
  overstay-jpl-sensitivity:
    study: overstay
    sessions: {dataset: jpl}
    period: 2019
    replay: false
    sweep:
      - interchange_price: [0.003, 0.01, 0.03, 0.05, 0.1, 0.2, 0.3, 0.44]
        charger_cost: [4000, 3000, 2000, 1000, 500]
      - interchange_price: [0.003, 0.01, 0.03, 0.05, 0.1, 0.2, 0.3, 0.44]
        risk: [0, 0.2, 0.3, 0.4, 0.5]

  # A town's public chargers, which are seldom all taken, with three years laid over one as in the text.
  overstay-boulder:
    study: overstay
    sessions: {dataset: boulder}
    period: [2018, 2020]
    superimpose: true
    replay: false
    sweep: {interchange_price: [0.05, 0.1, 0.3]}

  # JPL's cars stand full some four hours longer than those of the text's chapter 3. Here those hours cannot be freed.
  overstay-jpl-trials:
    study: overstay
    sessions: {dataset: jpl}
    period: 2019
    sweep:
      - {interchange_price: [0.003], interchange_minutes: [270]}
      - {interchange_price: [null]}

  # Zeng, chapter 3, on the authors' input and on JPL's records.
  pricing-calpoly:
    study: pricing
    baseline: recorded
    sessions: {dataset: calpoly}
    sweep:
      - {method: [auto, bcd, single_charger, flat]}
      - {blocked_cost_per_hour: [0]}
      - {chargers: [4, 6, 12, 17, 20]}
      - {billing_days: [1000000]}  # no demand charge

  # Other draws of the 30 days.
  pricing-calpoly-draws:
    study: pricing
    baseline: recorded
    sessions: {dataset: calpoly}
    sweep: {seed: *ten}

  pricing-jpl:
    study: pricing
    baseline: recorded
    sessions: {dataset: jpl}
    period: 2019
    requests_per_day: 50
    opening_hours: [5, 22]  # a third of its cars come before 07:00
    sweep:
      - {method: [auto, bcd, single_charger, flat]}
      - {blocked_cost_per_hour: [0]}
      - {chargers: [17, 30]}

  # Zeng, chapter 5: real trips of a morning in 2013, on Manhattan's streets.
  ride-hail-2013:
    study: ride_hail
    trips: {dataset: nyc_2013}
    travel: manhattan4091
    fuel_mix: {dataset: nyiso_2016}

  # Fig. 5.15, on a tenth of a day, resampled from real trips of all boroughs.
  ride-hail-grid:
    study: ride_hail
    trips: {dataset: nyc_2016}
    resample: 48500
    method: rematch
    wear: charges
    fuel_mix: {dataset: nyiso_2016}
    sweep:
      battery_kwh: [50, 75, 100, 125, 150, 175]
      charger_kw: [25, 50, 75, 100, 125, 150, 175]

  # The same trips with a slower charge at rest, and with no charging until a battery is low.
  ride-hail-trials:
    study: ride_hail
    trips: {dataset: nyc_2016}
    resample: 48500
    method: rematch
    wear: charges
    fuel_mix: {dataset: nyiso_2016}
    sweep:
      - {rest_kw: [3.7]}
      - {charge_gap_minutes: [1440], battery_kwh: [50, 175]}
      - {charge_gap_minutes: [1440], charger_kw: [25]}

  # A whole resampled day, within Manhattan.
  ride-hail-day:
    study: ride_hail
    trips: {dataset: nyc_2016}
    resample: 485000
    method: rematch
    wear: charges
    travel: manhattan4091
    fuel_mix: {dataset: nyiso_2016}
    solver: {max_seconds: 900}  # the paper's method gives its own answer only if it ends
