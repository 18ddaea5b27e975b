# Truck chargers for France: the sites, stalls and money of each year, under the law's spacing.
# The costs and the budgets are round examples. The flows are modelled trucks a year (ETISplus).
results: results/demo/france
title: Truck charging on France's main roads
currency: EUR

networks:
  roads: {dataset: france, site_every_km: 60}

runs:
  Programme:
    study: programme
    network: roads
    demand: {dataset: france}   # or your own table of trips
    flow_per: year
    vehicles:
      - {name: Regional, range: 250, share: 0.4}
      - {name: Long-haul, range: 450, share: 0.6}
    detour: 10%
    years:                      # flow_scale is the share of the trucks that is electric
      - {year: 2026, budget: 100 million, flow_scale: 0.03}
      - {year: 2027, budget: 170 million, flow_scale: 0.05, rule: afir_trucks_comprehensive_2027}
      - {year: 2030, budget: 130 million, flow_scale: 0.15}
    peak_hour_share: 0.06
    charge_minutes: 45
    stall_kw: 400
    max_stalls: 24
    station_cost: 2.5 million
    stall_cost: 300000
    connection: {cost: 200000, cost_per_kw: 160}
    solver: {gap: 0.05, max_seconds: 240}
    notes: The law is applied to all these roads, which are more than it covers. No station is taken to stand today.

  Power:                        # each site's connection and battery, for the load of 2030
    study: supply
    load: {run: Programme}
    tariff: {seasons: [{price: 0.14, demand_charge: 4}]}
    connection: {cost: 200000, cost_per_kw: 160}
    battery: {cost_per_kwh: 190, cost_per_kw: 214}
    solver: {gap: 0.01}
