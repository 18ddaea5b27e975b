# Battery buses for HART, the transit agency of Tampa, Florida. A weekday has 3,163 trips in 151 blocks.
# The prices are the European defaults or assumed, and are read as dollars. They are no quotes for Tampa.
results: results/demo/buses
title: Battery buses for Tampa
currency: USD
distance_unit: mi

runs:
  A year of service:
    study: buses
    feed: {dataset: hart}
    date: 2018-09-12
    depot: {lat: 27.968, lon: -82.408}
    days:
      - {name: Weekday, count: 255, kwh_per_km: 1.3}
      - {name: Saturday, date: 2018-09-15, count: 52}
      - {name: Sunday or holiday, date: 2018-09-16, count: 58}
    delay_minutes: 3
    battery_kwh: 450
    battery_ageing: 15%
    reserve: 10%
    margin: 16%
    spare_ratio: 20%
    terminal_kw: 300
    depot_kw: 100
    change_cost: 15
    tariff: pge_a10
    connection: {cost: 20000, cost_per_kw: 160}
    diesel_bus_price: 300000
    upkeep_per_km: 0.25
    diesel_upkeep_per_km: 0.35
    years: [{year: 2027, buses: 40}, {year: 2029, buses: 60}, {year: 2031}]
    solver: {max_seconds: 180, gap: 0.03}
    notes: A timetable names no depot, so its place is assumed. A Californian tariff stands in for Tampa's.
