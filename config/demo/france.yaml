# France: from the law's spacing, to a roll-out for trucks, to the stalls at each station.
# The costs and the budgets are round examples. The flows are modelled trucks a year (ETISplus).
results: results/demo/france
title: Fast charging on France's motorways
currency: EUR

networks:
  core: {dataset: france_core}   # with its service areas and the register of July 2025
  freight:
    dataset: france
    snap_km: 15                  # its links are drawn straight, so stations lie farther from them

runs:
  Cars by 2027:
    study: spacing
    network: core
    rule: afir_cars_2027
    station_cost: 600000
    upgrade_cost: 250000

  Trucks by 2027:
    study: spacing
    network: core
    rule: afir_trucks_2027       # half of the km must lie between two pools
    station_cost: 2500000

  Roll-out for trucks:
    study: corridor
    network: freight
    demand: {dataset: france}
    built: {run: Trucks by 2027}
    model: max_cover
    detour: 0.1
    station_cost: 2500000
    vehicles:
      - {name: Regional, range: 250, share: 0.4}
      - {name: Long-haul, range: 450, share: 0.6}
    years:
      - {year: 2028, budget: 10000000}
      - {year: 2029, budget: 10000000, flow_scale: 1.5}
      - {year: 2030, budget: 10000000, flow_scale: 2}
    solver: {gap: 0.01, max_seconds: 120}

  Stalls for trucks:
    study: sizing
    network: freight
    demand: {dataset: france}
    plan: {run: Roll-out for trucks}
    leave_unserved: true         # the roll-out does not reach every trip
    flow_scale: 0.00002          # a tenth is electric, and a busy hour has 1/5,000 of a year's
    range: 375
    detour: 0.1
    charge_minutes: 45
    stall_cost: 300000
    solver: {gap: 0.06, max_seconds: 120}
