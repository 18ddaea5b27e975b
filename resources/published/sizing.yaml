source: Kınay (2022), chapter 3
data:
  n25: {kind: synthetic, settings: {network: n25}}
  ca339: {kind: synthetic, settings: {network: ca339}}
figures:
  - name: Stations in the cheapest plan on N25 (Table B.2)
    measure: stations_built
    data: [n25]
    why: &flows The thesis's flows were random and are not published.
    trial: &draws {change: other draws of the flows}
    by: [range, detour]
    cases: [[15, 0, 8], [15, 0.1, 8], [15, 0.25, 6], [15, 0.5, 5],
            [20, 0, 5], [20, 0.1, 5], [20, 0.25, 3], [20, 0.5, 2],
            [25, 0, 3], [25, 0.1, 3], [25, 0.25, 2], [25, 0.5, 2]]

  - name: Stations in the cheapest plan on CA339 (Table B.1)
    measure: stations_built
    data: [ca339]
    why: *flows
    trial: *draws
    by: [range, detour]
    cases: [[200, 0, 7], [200, 0.1, 5], [200, 0.25, 3], [200, 0.5, 3],
            [250, 0, 4], [250, 0.1, 3], [250, 0.25, 2], [250, 0.5, 2]]

  - name: Stalls on N25 when drivers wait at most 1 minute, not 30 (Table B.2)
    measure: stalls
    data: [n25]
    where: {detour: 0, max_wait_minutes: 1}
    against: {max_wait_minutes: 30}
    within: 0.005
    why: *flows
    trial: *draws
    by: [range]
    cases: [[20, 0.231], [25, 0.226]]  # from 65 stalls to 80, and from 31 to 38

exhibits:
  - label: Figure 3.5
    shows: Solution times on N25
    note: Times depend on the machine and the solver. Ours are in the [benchmarks](../benchmarks/README.md#sizing).
  - label: Figures 3.6 and 3.7
    shows: The decomposition's cuts and iterations in an hour
    note: They count steps in a fixed time, which depend on the machine. The [benchmarks](../benchmarks/README.md#sizing) compare that method's plans with ours.
  - label: Figure 3.8
    shows: Cost against the detour and the wait on CA339
    run: sizing-ca339
    file: figures/cost_against_detour.png
  - label: Figure 3.9
    shows: Mean and largest detours on CA339
    run: sizing-ca339
  - label: Figures 3.10 and 3.11
    shows: Costs and detours on US-E420
    note: We do not have the network US-E420. Our stand-in has one scenario, and so no curve.
  - label: Figure 3.12
    shows: Maps of two plans on US-E420
    run: sizing-germany
    file: figures/stations_map.png
    note: We do not have the network US-E420. Germany stands in.
  - label: Figure 3.13
    shows: Histograms of the stalls on US-E420
    run: sizing-germany
    file: figures/station_sizes.png
    note: Germany stands in.
  - label: Table B.1
    shows: Plans on CA339
    run: sizing-ca339
  - label: Table B.2
    shows: Plans on N25
    run: sizing-n25
  - label: Table B.3
    shows: Plans on US-E420
    run: sizing-germany
    note: Germany stands in, so no value is compared.
  - label: Table B.4
    shows: Cooperative against uncooperative drivers on N25
    run: sizing-n25-drivers
    file: figures/drivers.png
