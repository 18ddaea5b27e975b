# A reduced job that touches every study.
results: results/ci
solver: {max_seconds: 120}
base_map: false

runs:
  spacing:
    study: spacing
    network: n25
    max_km: 10

  corridor:
    study: corridor
    network: n25
    range: 15
    sweep:
      - {stations: [4, 5, 6]}
      - {stations: [5], model: [max_cover], detour: [0.2]}
      - {model: [set_cover], detour: [0.5]}

  # .ci/matches.py holds these to the published figures.
  corridor-published:
    study: corridor
    network: n25
    recharge_credit: origin
    sweep:
      - {range: [10], stations: [8, 13]}
      - {range: [15], stations: [5, 10]}

  roll-out:
    study: corridor
    network: n25
    built: {run: corridor, scenario: {model: max_cover}}
    model: max_cover
    detour: 0.2
    vehicles: [{range: 8, share: 0.5}, {range: 12, share: 0.5}]
    years: [{year: 2030, stations: 1}, {year: 2031, stations: 1}]

  corridor-methods:
    study: corridor
    network: n25
    demand: gravity
    top_trips: 8
    range: 15
    stations: 5
    sweep: {method: [auto, benders, benders_lp, milp]}

  programme:
    study: programme
    network: n25
    demand: gravity
    top_trips: 10
    range: 15
    detour: 0.1
    charge_minutes: 30
    max_stalls: 4
    years: [{year: 2030, budget: 600000, flow_scale: 0.01}, {year: 2031, budget: 400000, flow_scale: 0.02}]

  sizing:
    study: sizing
    network: n25
    range: 25
    sweep: {detour: [0.25, 0.5], drivers: [cooperative, uncooperative]}

  staging:
    study: staging
    network: sioux_falls
    demand: {random: 50}
    facilities: 3
    lane_budget: 60
    frontier: true
    sweep: {travel_weight: [0.1, 0.9]}

  fixed-routes:
    study: fixed_routes
    between_clusters_only: true
    stops: {synthetic: 3}
    sweep: {charger_cost_factor: [0.2, 1]}

  fleet-game:
    study: fleet_game
    whole_steps: true
    places: {builtin: eight_node}
    sweep: {fee: [0.15, best, 0.025, 0.5]}

  overstay:
    study: overstay
    sessions: {synthetic: 20}
    period: [2019-04-15, 2019-05-12]
    days: 6
    scenarios_per_job: 2
    sweep: {interchange_price: [0.02, null]}

  pricing:
    study: pricing
    sessions: {synthetic: 20}
    period: [2019-04-15, 2019-05-12]
    requests_per_day: 10
    days: 2
    chargers: 4

  ride-hail:
    study: ride_hail
    trips: {synthetic: 300}
    sweep: {battery_kwh: [20, 50]}

  buses:
    study: buses
    feed: {synthetic: 2}
    date: 2025-05-14
    solver: {gap: 0.01}

  depot:
    study: depot
    shifts: {synthetic: 5}
    vehicles: [{name: van, battery_kwh: 80, kwh_per_km: 0.28, cost: 50000}]
    chargers: [{name: AC, power_kw: 11, cost: 2500}]
    tariff: pge_a10

  supply:
    study: supply
    load: {run: buses}
    tariff: pge_a10
    connection: {existing_kw: 50, cost: 20000, cost_per_kw: 158}
    battery: {cost_per_kwh: 190, cost_per_kw: 214}
