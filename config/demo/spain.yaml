# Truck chargers for Spain, where the grid has power to spare: the least cost that serves each year's share.
# The costs are round examples. The flows are modelled trucks a year (ETISplus).
results: results/demo/spain
title: Truck charging on Spain's grid
currency: EUR

runs:
  Programme:
    study: programme
    network: spain
    demand: {dataset: spain}        # or your own table of trips
    flow_per: year
    vehicles:
      - {name: Regional, range: 250, share: 0.4}
      - {name: Long-haul, range: 450, share: 0.6}
    detour: 10%
    years:                          # flow_scale is the share of the trucks that is electric
      - {year: 2028, flow_scale: 0.03, min_share: 50%}
      - {year: 2030, flow_scale: 0.06, min_share: 80%}
    peak_hour_share: 0.06
    charge_minutes: 45
    stall_kw: 400
    station_cost: 2.5 million
    stall_cost: 300000
    substations: {dataset: spain}   # or a table of name, lat, lon and free_kw
    connection: {cost: 200000, cost_per_kw: 100, cost_per_km: 150000}
    reinforcement_per_kw: 1000
    solver: {gap: 0.04, max_seconds: 160}
    notes: The maps of three grid operators are used. The others' substations are missing, so some cables are too long.
