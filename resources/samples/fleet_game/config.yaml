# A charging provider, and a fleet that answers in its own interest. The places are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

runs:
  game:
    study: fleet_game
    places: places.csv       # a depot, customers and stations; straight lines unless you add `links`
    vehicles:
      - {name: van, capacity: 8, battery_kwh: 130, kwh_per_km: 1.0, cost: 90000, cost_per_km: 0.3}
      - {name: long range, capacity: 8, battery_kwh: 200, kwh_per_km: 1.1, cost: 260000, cost_per_km: 0.3}
    speed_kmh: 60
    step_hours: 0.25         # a truck holds a port for whole steps, and pays for what it takes
    horizon_hours: 9
    energy_price: 0.15  # or a list with one price a step
    max_fee: 1.0
    scenarios_per_job: 3     # they are quick, so one job solves them all
    sweep:
      fee: [0.6, 0.2, best]  # what the provider adds to a kWh
