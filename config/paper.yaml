# The experiments of the papers, on public data. The data sets are downloaded on first use.
results: results/paper
solver: {max_seconds: 600}

runs:
  # Kınay (2022), Table 2.6.
  corridor-ca339:
    study: corridor
    network: ca339
    sweep:
      - {range: [100], stations: [8, 9, 10, 11, 12, 13]}
      - {range: [150], stations: [5, 6, 7, 8, 9, 10]}
      - {range: [200], stations: [4, 5, 6, 7, 8, 9]}

  # Table 2.8, on another German network: the fewest stations, then two and four more.
  corridor-germany:
    study: corridor
    network: germany
    demand: {dataset: germany}
    top_trips: 500
    solver: {max_seconds: 120, gap: 0.01}
    sweep:
      - {range: [300], stations: [15, 17, 19]}
      - {range: [350], stations: [11, 13, 15]}
      - {range: [400], stations: [8, 10, 12]}
