# Made-up trades whose strikes follow the fixings. They are priced in the LIBOR market model.
format: 1
market: ../market/zar-2016.yaml
defaults: {notional: 100m, tenor: 5Y}

trades:
  - {id: ratchet, type: ratchet_cap, spread: 25bp}
  - {id: resettable, type: resettable_cap}
  - {id: sticky, type: sticky_cap, tenor: 3Y, spread: 25bp}
