# An electric taxi fleet and its chargers for one day. The trips beside this file are synthetic,
# and two of them are faulty, to show how such rows are set aside.
# Run it in this folder: chargeplan run config.yaml
results: results

runs:
  taxis:
    study: ride_hail
    trips: trips.csv            # pickup_time, dropoff_time, and lat and lon of both ends
    # period: 2030-06-04        # or {start: ..., end: ...}. Default: the busiest 24 hours
    travel: straight            # or the name of a network, whose times are learnt from the trips
    speed_kmh: 26
    max_connection_minutes: 15  # between the trips of a chain
    max_rest_minutes: 600       # how much longer a car may rest or charge
    # sites: sites.csv          # your own places for stations: site, lat, lon, max_kw
    # tariff: pge_a10           # in place of one energy_price
    station_mean_km: 3          # the mean drive to a charge
    station_reach_km: 6         # and the limit for 95% of them
    grid_co2_g_per_kwh: 300     # or fuel_mix: a table of time, fuel, mw
    # Your city's figures. Without them, the savings in congestion and health are left empty.
    city_annual_km: 400000000
    taxi_traffic_share: 0.01
    sweep:
      battery_kwh: [30, 60]
      charger_kw: [22, 50]
