# One real day of New York's green taxis, whose records give zones instead of coordinates.
results: results/green_taxis

runs:
  green-taxis:
    study: ride_hail
    trips: {dataset: nyc_green_2023}
    period: 2023-01-18
    fuel_mix: {dataset: nyiso_2017}
    taxi_traffic_share: 0.0002  # a guess: they are a very small part of the traffic
    sweep: {battery_kwh: [30, 50], charger_kw: [25, 50]}
