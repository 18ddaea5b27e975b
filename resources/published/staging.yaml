source: Kınay (2022), chapter 4
data:
  sioux_falls: {kind: synthetic, settings: {network: sioux_falls, demand: {random: 50}}}
figures:
  - name: All travel with a third facility (Figure 4.7)
    measure: total_travel
    data: [sioux_falls]
    where: {facilities: 3, lane_budget: 80, travel_weight: 0.3}
    free: [frontier]
    against: {facilities: 2}
    within: 0.005
    why: &trips The thesis's 50 trips were random and are not published.
    trial: &draws {change: other draws of the trips}
    cases: [[-0.145]]

  - name: Share of travel on lanes, with two facilities (Figure 4.8)
    measure: lane_share
    unit: share
    data: [sioux_falls]
    where: {facilities: 2, lane_budget: 80}
    free: [frontier]
    within: 0.005
    why: *trips
    trial: *draws
    by: [travel_weight]
    cases: [[0.3, 0.677], [0.5, 0.652]]

  - name: Share of travel on lanes with four facilities, not two (section 4.4.2)
    measure: lane_share
    data: [sioux_falls]
    where: {facilities: 4}
    free: [frontier]
    against: {facilities: 2}
    why: *trips
    trial: *draws
    by: [lane_budget]
    cases: [[60, falls], [90, falls], [120, falls]]

  - name: All travel with a travel weight of 0.95, not 0.05 (Figures 4.3 and 4.5)
    measure: total_travel
    data: [sioux_falls]
    where: {lane_budget: 90, travel_weight: 0.95}
    free: [frontier]
    against: {travel_weight: 0.05}
    why: *trips
    trial: *draws
    by: [facilities]
    cases: [[2, falls], [4, falls]]

exhibits:
  - label: Figures 4.3 to 4.6
    shows: All travel and travel on lanes against the weight, for two to five facilities
    run: staging-sioux-falls
    file: figures/objectives_against_weight.png
  - label: Figures 4.7 and 4.8
    shows: Maps of plans with a lane budget of 80
    run: staging-sioux-falls
    file: figures/lanes_map.png
    note: The report has a map for each of 100 scenarios.
  - label: Table 4.1
    shows: The Benders algorithm with and without Pareto cuts
    note: Times depend on the machine and the solver. Ours are in the [benchmarks](../benchmarks/README.md#staging).
