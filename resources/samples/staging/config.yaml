# Waiting places and lanes for shared autonomous cars. The town beside this file is synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

networks:
  town:
    edges: streets.csv     # from, to, length in km; optionally oneway, lane_cost
    nodes: junctions.csv   # node, x, y; optionally candidate, existing

runs:
  staging:
    study: staging
    network: town
    demand: trips.csv      # origin, destination, flow; or a TNTP trips file
    facilities: 3          # exactly this many new ones
    frontier: true         # also list every efficient trade-off
    scenarios_per_job: 6   # they are quick, so one job solves them all
    sweep:
      lane_budget: [10, 20]            # km of lanes, each way counted
      travel_weight: [0.1, 0.5, 0.9]   # 1: least travel; 0: least travel off the lanes
