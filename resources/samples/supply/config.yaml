# The grid connection, battery and solar of a fast-charging hub. The two tables beside this file are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results
currency: EUR

runs:
  hub:
    study: supply
    load: load.csv          # time and power_kw, for a year, a week or a day; or {run: name}
    tariff:                 # or {prices: spot.csv}, or {urdb: rate.json}
      seasons: [{price: 0.16, demand_charge: 3.7}]  # after the German grid fees and levies in SimBA's example
    connection:             # one is chosen. The costs are those of SimBA's example (Reiner Lemoine Institut)
      - {name: low voltage, existing_kw: 100, max_kw: 250, cost: 100, cost_per_kw: 24, cost_per_km: 16850, distance_km: 0.05}
      - {name: medium voltage, cost: 142500, cost_per_kw: 158, cost_per_km: 562500, distance_km: 0.2}
    # These prices are the Danish Energy Agency's for 2030, in euros of 2020. Get a quote for yours.
    battery: {cost_per_kwh: 190, cost_per_kw: 214, efficiency: 0.92, life_years: 15}
    solar:
      profile: sun.csv      # time and share, or an hourly download from PVGIS or PVWatts
      cost_per_kw: 711
      upkeep_per_kw: 11
      max_kw: 120
      # export_price: 0.05
    discount_rate: 0.06
