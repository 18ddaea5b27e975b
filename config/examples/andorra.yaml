# Stations for a short-range vehicle on the roads of Andorra, from an OpenStreetMap extract.
# With an extract of your own, write `osm: my-region.osm.pbf` in place of `dataset`.
results: results/andorra

networks:
  andorra:
    dataset: andorra
    candidate_spacing: 1.5   # km; these sites are also the ends of the default trips

runs:
  andorra:
    study: corridor
    network: andorra
    range: 25
    top_trips: 400
    sweep: {stations: [null, 8, 10]}   # null: the fewest that serve every trip
