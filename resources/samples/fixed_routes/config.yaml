# Chargers for the routes that trucks already drive. The tables beside this file are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

runs:
  fleet:
    study: fixed_routes
    stops: stops.csv        # route, sequence, lat, lon, service_minutes, departure_time
    sites: sites.csv        # site, lat, lon; optionally cost_per_day, max_kw. Or {nearest: 3}
    travel: straight        # or manhattan, or the name of a network
    speed_kmh: 45
    end_charge: 0.1         # the reserve with which a truck returns, as a share of its battery
    depot_charging: true    # it is full again before it leaves the next day
    charge_during_stops: true
    kwh_per_km: 1.0
    chargers:
      - {name: wallbox, power_kw: 22, cost: 6000}
      - {name: slow, power_kw: 50, cost: 40000}
      - {name: fast, power_kw: 300, cost: 190000}
    leave_on_diesel: true   # plan the rest if a route cannot be electrified
    solver: {max_seconds: 60}
    scenarios_per_job: 2    # they are quick, so one job solves them all
    sweep:
      range: [100, 180]     # km on a full battery
