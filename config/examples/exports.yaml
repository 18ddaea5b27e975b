# overstay on three operators' exports. The tariff is PG&E's, which none of these sites pays.
results: results/exports

runs:
  caltech:
    study: overstay
    sessions: {dataset: acn_json}

  boulder:
    study: overstay
    sessions: {dataset: boulder}
    period: 2019

  norwegian-garage:
    study: overstay
    sessions: {dataset: norway}
    site: Bl2
    interchange_price: 0.01
