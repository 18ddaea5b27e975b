# The default job: every study on built-in data, with no network. docs/settings.md lists the keys.
results: results
title: Charging plans for synthetic places
currency: USD
base_map: false  # the places are invented
seed: 0
solver: {name: cbc, max_seconds: 600, gap: 0.0001}

networks:
  n25: {builtin: n25}
  country: {builtin: synthetic_country, site_every_km: 25}
  freight: {builtin: synthetic_country, min_kw: 350}  # only the strongest stations serve trucks

runs:
  # A ministry: close the gaps that the law forbids.
  National spacing:
    study: spacing
    network: country
    rule: afir_cars_2025
    station_cost: 600000
    upgrade_cost: 250000

  # The stations for trucks in each budget year.
  Roll-out for trucks:
    study: corridor
    network: freight
    demand: gravity
    top_trips: 300
    model: max_cover
    detour: 0.15
    station_cost: 2000000
    vehicles:
      - {name: Regional, range: 250, share: 0.4}
      - {name: Long-haul, range: 450, share: 0.6}
    years:
      - {year: 2028, budget: 4000000}
      - {year: 2029, budget: 4000000, flow_scale: 1.5}
      - {year: 2030, budget: 6000000, flow_scale: 2}
    solver: {gap: 0.01}

  # The stalls that those stations need.
  Stalls for trucks:
    study: sizing
    network: freight
    demand: gravity
    top_trips: 300
    flow_scale: 0.002
    range: 375
    plan: {run: Roll-out for trucks}
    leave_unserved: true
    stall_cost: 300000
    solver: {gap: 0.03}

  # Or sites, stalls and power together, within budgets that pay for all three.
  Programme for trucks:
    study: programme
    network: freight
    demand: gravity
    top_trips: 300
    detour: 0.15
    vehicles:
      - {name: Regional, range: 250, share: 0.4}
      - {name: Long-haul, range: 450, share: 0.6}
    years:
      - {year: 2028, budget: 20000000, flow_scale: 0.015}
      - {year: 2030, budget: 20000000, flow_scale: 0.03}
    peak_hour_share: 0.06
    charge_minutes: 45
    stall_kw: 400
    max_stalls: 20
    station_cost: 2000000
    stall_cost: 300000
    solver: {gap: 0.1}

  # A transit agency: a timetable of 450 trips, on a cold day.
  City buses:
    study: buses
    feed: {synthetic: 10}
    date: 2025-01-15
    kwh_per_km: 1.8
    battery_kwh: 400
    margin: 30%
    diesel_bus_price: 300000
    tariff: pge_a10
    solver: {gap: 0.05}

  # A parcel carrier.
  Van depot:
    study: depot
    shifts: {synthetic: 20, days: 28}
    vehicles:
      - {name: Standard van, battery_kwh: 68, kwh_per_km: 0.27, cost: 48000}
      - {name: Long-range van, battery_kwh: 110, kwh_per_km: 0.29, cost: 60000}
    chargers: [{name: AC 11 kW, power_kw: 11, cost: 2500}]
    reserve: 10%
    winter_factor: 1.2
    efficiency: 0.9
    tariff: pge_a10
    connection: {existing_kw: 30, cost: 20000, cost_per_kw: 158}
    diesel_vehicle_cost: 40000
    diesel_cost_per_km: 0.17
    solver: {gap: 0.05}

  # An employer.
  Car park:
    study: overstay
    sessions: {synthetic: 40}
    period: [2019-03-01, 2019-04-30]
    interchange_price: 0.05

  # The same employer: the power for those chargers.
  Car park's supply:
    study: supply
    load: {run: Car park}
    tariff: pge_a10
    connection: {existing_kw: 30, cost: 20000, cost_per_kw: 158}
    battery: {cost_per_kwh: 190, cost_per_kw: 214}

  # The papers' cases follow.

  # Kınay (2022), Table 2.5: from the fewest stations that serve every trip, to five more.
  corridor-n25:
    study: corridor
    for_researchers: true
    network: n25
    sweep:
      - {range: [10], stations: [8, 9, 10, 11, 12, 13], recharge_credit: [both_ends, origin]}
      - {range: [12], stations: [7, 8, 9, 10, 11, 12], recharge_credit: [both_ends, origin]}
      - {range: [15], stations: [5, 6, 7, 8, 9, 10], recharge_credit: [both_ends, origin]}

  # Table 2.4: the same numbers of stations under a detour limit, and how many the limit needs.
  corridor-n25-max-cover:
    study: corridor
    for_researchers: true
    network: n25
    model: max_cover
    sweep:
      - {range: [10], stations: [8], detour: [0, 0.2, 0.5, 1.0]}
      - {range: [12], stations: [7], detour: [0, 0.2, 0.5, 1.0]}
      - {range: [15], stations: [5], detour: [0, 0.2, 0.5, 1.0]}

  corridor-n25-set-cover:
    study: corridor
    for_researchers: true
    network: n25
    model: set_cover
    sweep: {range: [10, 12, 15], detour: [0, 0.2, 0.5, 1.0]}

  # Chapter 3, with synthetic flows.
  sizing-n25:
    study: sizing
    for_researchers: true
    network: n25
    range: 20
    sweep: {detour: [0, 0.1, 0.25, 0.5], max_wait_minutes: [1, 5, 10, 30]}

  sizing-n25-drivers:
    study: sizing
    for_researchers: true
    network: n25
    range: 25
    sweep: {detour: [0, 0.1, 0.25, 0.5], drivers: [cooperative, uncooperative]}

  # Chapter 4, with synthetic trips.
  staging-sioux-falls:
    study: staging
    for_researchers: true
    network: sioux_falls
    demand: {random: 50}
    frontier: true
    sweep:
      facilities: [2, 4]
      lane_budget: [60, 90, 120]
      travel_weight: [0.05, 0.25, 0.5, 0.75, 0.95]

  # Davatgari et al. (2024), on synthetic routes in the shape of its Chicago case.
  fixed-routes:
    study: fixed_routes
    for_researchers: true
    between_clusters_only: true
    stops: {synthetic: 20}
    sites: {nearest: 3}

  # Its five sensitivity studies, on six of the routes.
  fixed-routes-sensitivity:
    study: fixed_routes
    for_researchers: true
    between_clusters_only: true
    stops: {synthetic: 6}
    solver: {gap: 0.001}
    sweep:
      - {step_minutes: [5, 15, 60]}
      - {charger_cost_factor: [0.2, 0.6, 0.8]}
      - {energy_price: [0.215, 0.645, 0.86]}
      - {time_value_per_minute: [0.34425, 1.03275, 1.377]}
      - {range: [130, 200, 260]}

  # Zhao et al. (2022), section V, on a synthetic network of our own.
  fleet-game:
    study: fleet_game
    for_researchers: true
    whole_steps: true
    places: {builtin: eight_node}
    sweep:
      fee: [0.15, 0.025, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5]
      planner: [game, central]

  fleet-game-rates:
    study: fleet_game
    for_researchers: true
    whole_steps: true
    fee: 0.15
    sweep:
      places: [{builtin: eight_node}, {builtin: eight_node_windows}]
      power_factor: [0.5, 1, 2]

  # Zeng, Table 2.1, on a synthetic workplace.
  overstay:
    study: overstay
    for_researchers: true
    sessions: {synthetic: 40}
    scenarios_per_job: 5
    sweep:
      - {interchange_price: [0.003], replay: [true]}
      - {interchange_price: [0.003, 0.05, 0.1, 0.3, null], replay: [false]}

  # Section 2.9.2.
  overstay-sensitivity:
    study: overstay
    for_researchers: true
    sessions: {synthetic: 40}
    replay: false
    sweep:
      - {interchange_price: [0.003, 0.03, 0.3], charger_cost: [4000, 500]}
      - {interchange_price: [0.003, 0.03, 0.3], risk: [0, 0.5]}

  # Chapter 3, on the same workplace.
  pricing:
    study: pricing
    for_researchers: true
    sessions: {synthetic: 40}
    requests_per_day: 25
    days: 6
    stated_idle_share: 0.5
    sweep:
      - {method: [auto, bcd, single_charger, flat]}
      - {chargers: [4, 14]}

  # Chapter 5, on a synthetic city.
  ride-hail:
    study: ride_hail
    for_researchers: true
    trips: {synthetic: 3000}
    speed_kmh: 26
    taxi_traffic_share: 0.02
    city_annual_km: 1300000000
    scenarios_per_job: 2
    sweep:
      - {battery_kwh: [50, 100], charger_kw: [50, 25]}
      - {method: [rematch], wear: [charges], battery_kwh: [50, 100], charger_kw: [50, 25]}
