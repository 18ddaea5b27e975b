source: Zhao et al. (2022)
data:
  plain: {kind: synthetic, settings: {places: {builtin: eight_node}, whole_steps: true}}
  windows: {kind: synthetic, settings: {places: {builtin: eight_node_windows}, whole_steps: true}}
figures:
  - name: Ports built at a very low fee and at a very high one (section V-A)
    measure: ports
    data: [plain]
    why: &network The lengths of the paper's network are not published.
    trial: {change: &drawn draws of the lengths, where: {places: {builtin: drawn_eight_node}}}
    by: [fee]
    cases: [[0.025, 0], [0.5, 0]]

  - name: The fleet's cost with tighter time windows (section V-B)
    measure: fleet_cost
    data: [windows]
    free: [fee]
    against: {places: {builtin: eight_node}}
    within: 0.005
    why: *network
    trial:
      change: *drawn
      where: &windows {places: {builtin: drawn_eight_node_windows}}
      against: {places: {builtin: drawn_eight_node}}
    cases: [[0.138]]

  - name: The fleet's cost with tight windows and chargers twice as fast (Figure 9)
    measure: fleet_cost
    data: [windows]
    where: {power_factor: 2}
    free: [fee]
    against: {power_factor: 1}
    why: &rate The network is our own, and doubling the rate changes neither cost on it. Few of the draws build a port at all.
    trial: &rates {change: *drawn, where: *windows}
    cases: [[falls]]

  - name: The provider's net cost with tight windows and chargers twice as fast (Figure 9)
    measure: provider_cost
    data: [windows]
    where: {power_factor: 2}
    free: [fee]
    against: {power_factor: 1}
    why: *rate
    trial: *rates
    cases: [[falls]]

exhibits:
  - label: Figure 6 (Zeng 4.6)
    shows: Both players' costs against the fee
    run: fleet-game-fees
    file: figures/costs_against_fee.png
  - label: Table VI (Zeng 4.6)
    shows: The pairs of stations and routes
    run: fleet-game-fees
    file: routes.csv
  - label: Figure 7 (Zeng 4.7)
    shows: The fleet's routes
    run: fleet-game-fees
    file: figures/routes_map.png
  - label: Figure 8 (Zeng 4.8)
    shows: Costs against the fee, with tight windows
    run: fleet-game-windows
    file: figures/costs_against_fee.png
  - label: Table VII (Zeng 4.7)
    shows: The routes with tight windows
    run: fleet-game-rates
    file: routes.csv
  - label: Figure 9 (Zeng 4.9)
    shows: Costs against the charging rate
    run: fleet-game-rates
    file: figures/charging_rate.png
    note: The paper raises the rate of one station, and we raise both.
  - label: Table VIII (Zeng 4.8)
    shows: Stations and trucks at each rate
    run: fleet-game-rates
  - label: Zeng, Table 4.12
    shows: The pairs of stations and routes on 12 nodes
    run: fleet-game-sizes
    file: routes.csv
    note: Ours are drawn from its parameters.
  - label: Zeng, Figure 4.10
    shows: Solution times
    note: Times depend on the machine and the solver. Ours are in the [benchmarks](../benchmarks/README.md#fleet_game).
  - label: Zeng, Figure 4.11
    shows: Costs against the fee on a larger instance
    run: fleet-game-twelve
    file: figures/costs_against_fee.png
    note: Ours is drawn from its parameters.
