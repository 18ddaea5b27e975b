# France by three runs in turn, which benchmarks/programme.py sets beside one programme.
networks:
  core: {dataset: france_core}
  freight: {dataset: france, snap_km: 15}

runs:
  Law: {study: spacing, network: core, rule: afir_trucks_2027, station_cost: 2500000}

  Roll-out:
    study: corridor
    network: freight
    demand: {dataset: france}
    built: {run: Law}
    model: max_cover
    detour: 0.1
    station_cost: 2500000
    vehicles:
      - {name: Regional, range: 250, share: 0.4}
      - {name: Long-haul, range: 450, share: 0.6}
    years:
      - {year: 2028, budget: 10000000}
      - {year: 2029, budget: 10000000, flow_scale: 1.5}
      - {year: 2030, budget: 10000000, flow_scale: 2}
    solver: {gap: 0.01, max_seconds: 120}

  Stalls:
    study: sizing
    network: freight
    demand: {dataset: france}
    plan: {run: Roll-out}
    leave_unserved: true
    flow_scale: 0.00002
    range: 375
    detour: 0.1
    charge_minutes: 45
    stall_cost: 300000
    solver: {gap: 0.06, max_seconds: 120}
