# A parcel depot's vans, from four weeks of their shifts. The shifts and the prices are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results
currency: EUR

runs:
  vans:
    study: depot
    shifts: shifts.csv        # vehicle, departure, return, km; or a telematics export of trips
    vehicles:
      - {name: Standard, battery_kwh: 60, kwh_per_km: 0.26, cost: 46000, max_kw: 11, cost_per_km: 0.03}
      - {name: Long range, battery_kwh: 90, kwh_per_km: 0.28, cost: 56000, max_kw: 22, cost_per_km: 0.03}
    chargers:
      - {name: AC 7 kW, power_kw: 7.4, cost: 2000}
      - {name: AC 22 kW, power_kw: 22, cost: 3500}
    electrify: all            # or best, or a number
    efficiency: 0.9
    reserve: 10%
    winter_factor: 1.25
    delay_minutes: 30
    public_price: 0.65        # for a rare long day
    # move_hours: 17:00-22:00 # when staff can change the van on a charger
    tariff:
      seasons: [{price: 0.22, demand_charge: 8, periods: [{hours: "22:00-06:00", price: 0.16}]}]
    connection: {existing_kw: 40, cost: 8000, cost_per_kw: 160}
    base_load: 10             # kW, or a table of time and power_kw
    diesel_vehicle_cost: 38000
    diesel_cost_per_km: 0.21  # fuel and upkeep
    diesel_co2_g_per_km: 250
    grid_co2_g_per_kwh: 350
    solver: {gap: 0.02}
