# Made-up trades with a choice in them. The first two are fitted to the swaption vols, and the others to the cap smile.
format: 1
market: ../market/zar-2016.yaml
defaults: {notional: 100m, strike: 8%}

trades:
  - {id: bermudan, type: swaption, exercise: bermudan, expiry: 1Y, tenor: 5Y, fixed_frequency: 1Y}
  - {id: cancellable, type: cancellable_swap, tenor: 5Y, fixed_frequency: 1Y, strike: 8.8%, cancel_from: 2Y}
  - {id: chooser, type: flexi_cap, exercise: chooser, rights: 6, tenor: 4Y}
  - {id: caption, type: caption, expiry: 1Y, start: 1Y, tenor: 3Y, exercise_price: 1.5m}
