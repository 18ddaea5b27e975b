source: Zeng, chapter 5
data:
  day:
    kind: synthetic  # resampled from real trips
    settings:
      {trips: {dataset: nyc_2016}, resample: 485000, travel: manhattan4091, fuel_mix: {dataset: nyiso_2016},
       method: rematch, wear: charges}
  tenth:
    kind: synthetic
    settings:
      {trips: {dataset: nyc_2016}, resample: 48500, fuel_mix: {dataset: nyiso_2016}, method: rematch, wear: charges}
  city:
    kind: synthetic
    settings:
      {trips: {synthetic: 3000}, speed_kmh: 26, taxi_traffic_share: 0.02, city_annual_km: 1300000000,
       method: rematch, wear: charges}
figures:
  - name: The managed fleet against the 13,437 cabs of 2013
    measure: cars_unlimited_range / 13437 - 1
    unit: change
    signed: true
    data: [day]
    within: 0.005
    why: Our day is resampled from March 2016, within Manhattan.
    cases: [[-0.397]]

  - &added
    name: Cars with 50 kW chargers, against unlimited range
    measure: cars / cars_unlimited_range - 1
    unit: change
    signed: true
    data: [day, tenth, city]
    within: 0.005
    why: On our trips most charges fit into layovers, so few cars are added.
    trial: &when_low {change: no charging until a battery is low, where: {charge_gap_minutes: 1440}}
    by: [battery_kwh]
    cases: [[50, 0.175]]

  - <<: *added
    why: Our trips are not the text's.
    trial: null
    cases: [[175, 0.081]]

  - name: Chargers with 50 kWh and 50 kW
    measure: chargers
    data: [day]
    why: &night Ours are set by the slow night charges, whose rate the text does not give.
    cases: [[3665]]

  - name: Chargers for each car, with 50 kWh and 50 kW
    measure: chargers / cars
    data: [day, tenth]
    within: 0.005
    why: *night
    trial: {change: "3.7 kW at night, not 11", where: {rest_kw: 3.7}}
    cases: [[0.385]]  # 3,665 for 9,517

  - name: Total cost with 25 kW chargers, not the cheapest, of 50 kW (Figure 5.15)
    measure: annual_cost
    data: [tenth, city]
    where: {charger_kw: 25}
    against: {charger_kw: 50}
    why: On our trips slow chargers cost few cars, which the cheaper chargers outweigh.
    trial: *when_low
    cases: [[rises]]

  - name: Total cost with 100 kWh batteries, not the cheapest, of 50 kWh (Figure 5.15)
    measure: annual_cost
    data: [tenth, city]
    where: {battery_kwh: 100}
    against: {battery_kwh: 50}
    cases: [[rises]]

  - name: Speeds, with less empty driving
    measure: speed_gain
    unit: change
    signed: true
    data: [day]
    within: 0.005
    why: &curve We cut more empty driving, and a BPR curve stands in for the unpublished one.
    cases: [[0.04]]

  - name: The value of the saved travel time, in millions a year (Figure 5.12)
    measure: time_saving / 1000000
    signed: true
    data: [day]
    within: 0.5
    why: *curve
    cases: [[255]]

  - name: PM2.5 of electric cars against petrol ones, over the same km (Table 5.2)
    measure: unmanaged_electric_pm25_kg / unmanaged_petrol_pm25_kg - 1
    unit: change
    signed: true
    data: [day, city]
    within: 0.005
    cases: [[-0.1103]]

  - name: PM2.5 of the managed electric fleet against the unmanaged petrol one (Table 5.2)
    measure: pm25_kg / unmanaged_petrol_pm25_kg - 1
    unit: change
    signed: true
    data: [day, city]
    within: 0.005
    why: The share of empty driving differs.
    cases: [[-0.466]]

  - name: CO₂ of the managed electric fleet against the unmanaged petrol one (Table 5.2)
    measure: co2_tonnes / unmanaged_petrol_co2_tonnes - 1
    unit: change
    signed: true
    data: [day]
    within: 0.005
    why: We correct the petrol factor, and have the fuel mix of one day.
    cases: [[-0.942]]

exhibits:
  - label: Figures 5.1 and 5.2
    shows: Speeds by the hour, and travel time against volume
    note: They describe the text's traffic data. A BPR curve stands in for its unpublished one.
  - label: Figure 5.8
    shows: The matching's convergence
    note: Times depend on the machine and the solver. Ours are in the [benchmarks](../benchmarks/README.md#ride_hail).
  - label: Figure 5.10
    shows: The fleet's state over a week
    run: ride-hail-day
    file: figures/fleet_state.png
    note: Ours is of one day.
  - label: Figure 5.11
    shows: The smaller fleet and the higher speeds
    run: ride-hail-day
    note: We give the totals, and no map of the speeds.
  - label: Figure 5.12
    shows: The value of the saved travel time at four incomes
    run: ride-hail-day
    note: Ours is at the first income. The value is in proportion to the income.
  - label: Figure 5.13
    shows: Map of the chargers
    run: ride-hail-day
    file: figures/stations_map.png
  - label: Figure 5.14
    shows: The charging load for each battery and charger
    run: ride-hail-grid
    file: figures/charging_load.png
  - label: Figure 5.15
    shows: Yearly cost for each battery and charger
    run: ride-hail-grid
    file: figures/cost_maps.png
  - label: Figures 5.16 and 5.17
    shows: CO₂ and PM2.5
    run: ride-hail-day
    file: figures/emissions.png
  - label: Table 5.2
    shows: Distances and emissions of each fleet
    run: ride-hail-day
  - label: Figure 5.18
    shows: The saving in health costs
    run: ride-hail-day
    file: figures/health_savings.png
