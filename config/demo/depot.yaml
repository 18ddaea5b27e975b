# Electric trucks for a drinks distributor, from 76 recorded days of its trucks. The prices are examples.
results: results/demo/depot
title: Electric trucks for a delivery depot
currency: USD
distance_unit: mi

runs:
  Delivery trucks:
    study: depot
    shifts: {dataset: nrel_beverage}   # or your own table of vehicle, departure, return and km
    days_per_year: 260
    vehicles:
      - {name: Short range, battery_kwh: 220, kwh_per_km: 1.1, cost: 220000}
      - {name: Long range, battery_kwh: 440, kwh_per_km: 1.2, cost: 290000}
    chargers:
      - {name: AC 19 kW, power_kw: 19, cost: 6000}
      - {name: DC 50 kW, power_kw: 50, cost: 35000}
    efficiency: 0.92
    reserve: 10%
    delay_minutes: 30
    tariff: pge_a10
    connection: {existing_kw: 50, cost: 20000, cost_per_kw: 158}
    diesel_vehicle_cost: 110000
    diesel_cost_per_km: 0.45
    diesel_co2_g_per_km: 900
    sweep: {winter_factor: [1.1, 1.4]}   # a mild winter, and a hard one
    solver: {gap: 0.01}
    notes: Each recorded day is taken as one truck's daily round. A Californian tariff stands in for the depot's own.
