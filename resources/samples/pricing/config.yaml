# A price menu for each arriving driver. The sessions and the choices are synthetic.
# Run it in this folder: chargeplan run config.yaml
results: results

runs:
  menu:
    study: pricing
    sessions: sessions.csv   # or your operator's export, as it is
    choice: choices.csv      # quotes and what drivers chose; leave it out for published coefficients
    tariff: pge_a10
    chargers: 5
    requests_per_day: 20
    days: 6                  # more days narrow the intervals of the gains
    opening_hours: [7, 22]
    price_bounds: [1, 4]     # times the highest tariff price during the stay
    penalty_bounds: [1, 10]
    # The gains over a flat price come with every run. To compare methods or sizes too:
    # sweep: {method: [auto, bcd, single_charger, flat], chargers: [3, 5]}
