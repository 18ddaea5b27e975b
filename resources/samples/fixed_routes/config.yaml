# Chargers for the routes that trucks already drive. The tables beside this file are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

runs:
  fleet:
    study: fixed_routes
    stops: stops.csv        # route, sequence, lat, lon, service_minutes, departure_minute
    sites: sites.csv        # site, lat, lon; optionally cost_per_day, max_kw. Or {nearest: 3}
    travel: straight        # or manhattan, or the name of a network
    speed_kmh: 45
    end_charge: 0.8         # share of a full battery at the end of the day
    kwh_per_km: 1.0
    chargers:
      - {name: slow, power_kw: 50, cost: 40000}
      - {name: fast, power_kw: 300, cost: 190000}
    leave_on_diesel: true   # plan the rest if a route cannot be electrified
    scenarios_per_job: 2    # they are quick, so one job solves them all
    sweep:
      range: [100, 180]     # km on a full battery
