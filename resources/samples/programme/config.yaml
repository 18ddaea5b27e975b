# Sites, stalls, power and money, year by year. The roads, towns, trips and substations beside this file are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

networks:
  region:
    edges: roads.csv         # from, to, length in km
    nodes: towns.csv         # node, lat, lon; optionally candidate, existing, stalls, cost, max_stalls

runs:
  programme:
    study: programme
    network: region
    demand: trips.csv        # origin, destination, flow in vehicles a day
    vehicles:
      - {name: Van, range: 200, share: 0.4}
      - {name: Car, range: 280, share: 0.6}
    detour: 0.15             # drivers accept a route up to 15% longer
    years:                   # without budgets: the least cost that serves each year's min_share
      - {year: 2028, budget: 1200000, flow_scale: 0.5}
      - {year: 2029, budget: 600000, flow_scale: 0.75}
      - {year: 2030, budget: 600000}
    peak_hour_share: 0.1
    charge_minutes: 30       # or give kwh_per_km, and each stop lasts as long as its energy takes
    stall_kw: 150
    stall_cost: 75000        # a site costs what towns.csv says
    max_stalls: 10
    substations: substations.csv   # name, lat, lon, free_kw
    connection: {cost: 30000, cost_per_kw: 100, cost_per_km: 60000}
    # reinforcement_per_kw: 400    # buys power beyond what is free
    # forbid: [Castell]
    selling_price: 0.45      # for each site's present value, and the grant that it needs
    energy_price: 0.33
    discount_rate: 0.06
    solver: {gap: 0.01}
