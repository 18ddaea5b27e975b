# Facilities and lanes in the town of Krems, from an OpenStreetMap extract, with synthetic trips.
results: results/krems

runs:
  krems:
    study: staging
    network: krems
    demand: {random: 50}
    facilities: 5
    lane_budget: 10   # km, each way counted
    solver: {max_seconds: 60, gap: 0.01}
