# 76 recorded days of a drinks distributor's trucks (Borlaug et al. 2021), each taken as one truck.
# The trucks on offer and all prices but the tariff are examples.
results: results/trucks
currency: USD

runs:
  Drinks depot:
    study: depot
    shifts: {dataset: nrel_beverage}
    vehicles:
      - {name: Short range, battery_kwh: 220, kwh_per_km: 1.1, cost: 220000}
      - {name: Long range, battery_kwh: 440, kwh_per_km: 1.2, cost: 290000}
    chargers:
      - {name: AC 19 kW, power_kw: 19, cost: 6000}
      - {name: DC 50 kW, power_kw: 50, cost: 35000}
    reserve: 10%
    efficiency: 0.92
    days_per_year: 260
    tariff: pge_a10
    connection: {existing_kw: 50, cost: 20000, cost_per_kw: 158}
    diesel_vehicle_cost: 130000
    diesel_cost_per_km: 0.55
    diesel_co2_g_per_km: 950
    solver: {gap: 0.01}
    sweep: {electrify: [all, best]}
