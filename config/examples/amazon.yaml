# Chargers for the real parcel routes of one Amazon depot. Treat the data as non-commercial.
results: results/amazon

runs:
  amazon:
    study: fixed_routes
    stops: {dataset: amazon, depot: DLA7}
    sites: {nearest: 5}
    sweep: {range: [100, 160]}
