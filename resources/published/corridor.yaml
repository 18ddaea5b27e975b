source: Kınay (2022), chapter 2
data:
  n25: {kind: same, settings: {network: n25}}
  ca339: {kind: same, settings: {network: ca339}}
figures:
  - name: Mean recharge on N25, in ranges (Table 2.5)
    measure: mean_recharge
    data: [n25]
    proves: true
    where: {recharge_credit: origin}
    within: 0.01  # the tables round some values and cut off others
    by: [range, stations]
    cases: [[10, 8, 1.61], [10, 9, 1.42], [10, 10, 1.24], [10, 11, 1.18], [10, 12, 1.12], [10, 13, 1.06],
            [12, 7, 1.22], [12, 8, 1.04], [12, 9, 0.96], [12, 10, 0.91], [12, 11, 0.86], [12, 12, 0.81],
            [15, 5, 1.48], [15, 6, 0.98], [15, 7, 0.87], [15, 8, 0.79], [15, 9, 0.72], [15, 10, 0.66]]

  - name: Trips left uncovered on N25 (Table 2.4)
    measure: trips - objective
    data: [n25]
    proves: true
    where: {model: max_cover}
    by: [range, stations, detour]
    cases: [[10, 8, 0, 100], [10, 8, 0.2, 76], [10, 8, 0.5, 37], [10, 8, 1, 7],
            [12, 7, 0, 79], [12, 7, 0.2, 40], [12, 7, 0.5, 10], [12, 7, 1, 0],
            [15, 5, 0, 69], [15, 5, 0.2, 46], [15, 5, 0.5, 27], [15, 5, 1, 12]]

  - name: Stations that cover all trips on N25 (Table 2.4)
    measure: stations_built
    data: [n25]
    proves: true
    where: {model: set_cover}
    by: [range, detour]
    cases: [[10, 0, 17], [10, 0.2, 17], [10, 0.5, 13], [10, 1, 10],
            [12, 0, 15], [12, 0.2, 13, Twelve stations pass the check.], [12, 0.5, 8], [12, 1, 7],
            [15, 0, 12], [15, 0.2, 9], [15, 0.5, 7], [15, 1, 6]]

  - name: Mean recharge on CA339, in ranges (Table 2.6)
    measure: mean_recharge
    data: [ca339]
    proves: true
    within: 0.01
    by: [range, stations]
    cases: [[100, 8, 2.52, Our bound proves that no eight stations reach the printed value.],
            [100, 9, 1.99], [100, 10, 1.89], [100, 11, 1.83], [100, 12, 1.78], [100, 13, 1.75],
            [150, 5, 1.92], [150, 6, 1.52], [150, 7, 1.42], [150, 8, 1.38], [150, 9, 1.34], [150, 10, 1.31],
            [200, 4, 1.36], [200, 5, 1.21], [200, 6, 1.15], [200, 7, 1.12], [200, 8, 1.08], [200, 9, 1.04]]

exhibits:
  - label: Table 2.4
    shows: Full cover against maximum cover and set cover on N25
    run: corridor-n25-max-cover
    note: The set covers are in the run `corridor-n25-set-cover`.
  - label: Figure 2.5
    shows: Histograms of the detours
    run: corridor-n25
    file: figures/detour_histogram.png
    note: Ours is of the full covers.
  - label: Table 2.5
    shows: Full covers of N25 with more stations
    run: corridor-n25
  - label: Figure 2.6
    shows: Routing measures against stations on N25
    run: corridor-n25
    file: figures/stations_against_detour.png
  - label: Table 2.6
    shows: Full covers of CA339
    run: corridor-ca339
  - label: Figure 2.7
    shows: Routing measures against stations on CA339
    run: corridor-ca339
    file: figures/stations_against_detour.png
  - label: Table 2.7
    shows: The Benders algorithm's times on CA339
    note: Times depend on the machine and the solver. Ours are in the [benchmarks](../benchmarks/README.md#corridor).
  - label: Table 2.8
    shows: The Benders algorithm on two German networks
    run: corridor-germany
    note: Ours is on another German network, so no value is compared.
