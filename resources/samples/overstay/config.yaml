# Chargers for a car park, from its own records. The table beside this file is synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

runs:
  car-park:
    study: overstay
    sessions: sessions.csv    # arrival, departure, energy_kwh; ACN and ChargePoint exports run as they are
    # For other headers: {path: export.csv, columns: {arrival: Plugged in}, energy_unit: Wh}
    timezone: Europe/Berlin
    tariff:                   # or pge_a10
      seasons:
        - price: 0.18         # a kWh, outside the periods
          periods: [{days: weekdays, hours: 08:00-20:00, price: 0.27}]
          demand_charge: 9    # a kW of the month's peak
    charger_kw: 11
    charger_cost: 4000
    interchange_minutes: 30   # from a full battery to the unplugging
    risk: 0.1                 # the chargers may fall short on this share of the days
    scenarios_per_job: 3      # they are quick, so one job solves them all
    sweep:
      interchange_price: [0.01, 0.05, null]   # a kWh of charger time freed; null: no car is unplugged
