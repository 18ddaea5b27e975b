# Stations and stalls under queues. The roads, towns and trips beside this file are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

networks:
  region:
    edges: roads.csv       # from, to, length in km
    nodes: towns.csv       # node, lat, lon; optionally candidate, existing, cost

runs:
  sizing:
    study: sizing
    network: region
    demand: trips.csv      # origin, destination, flow in cars an hour
    range: 250             # km on a full battery; cars use 80% of it
    detour: 0.25           # drivers accept a route up to 25% longer
    charge_minutes: 30
    service_level: 0.9     # this share of cars waits no longer than max_wait_minutes
    stall_cost: 75000      # a station costs what towns.csv says
    # max_stalls: 20
    scenarios_per_job: 4   # they are quick, so one job solves them all
    sweep:
      max_wait_minutes: [2, 15]
      drivers: [cooperative, uncooperative]
