source: Zhao et al. (2022)
data:
  plain: {kind: synthetic, settings: {places: {builtin: eight_node}, whole_steps: true}}
  windows: {kind: synthetic, settings: {places: {builtin: eight_node_windows}, whole_steps: true}}
figures:
  - name: Ports built at a very low fee and at a very high one (section V-A)
    measure: ports
    data: [plain]
    why: &network The lengths of the paper's network are not published.
    by: [fee]
    cases: [[0.025, 0], [0.5, 0]]

  - name: The fleet's cost with tighter time windows (section V-B)
    measure: fleet_cost
    data: [windows]
    free: [fee]
    against: {places: {builtin: eight_node}}
    within: 0.005
    why: *network
    cases: [[0.138]]

  - name: The fleet's cost with tight windows and chargers twice as fast (Figure 9)
    measure: fleet_cost
    data: [windows]
    where: {power_factor: 2}
    free: [fee]
    against: {power_factor: 1}
    why: &rate The network is our own, and doubling the rate changes neither cost on it.
    cases: [[falls]]

  - name: The provider's net cost with tight windows and chargers twice as fast (Figure 9)
    measure: provider_cost
    data: [windows]
    where: {power_factor: 2}
    free: [fee]
    against: {power_factor: 1}
    why: *rate
    cases: [[falls]]
