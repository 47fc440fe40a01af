# Made up. A released format's files must keep opening, so do not edit these.
format: 1
market: market.yaml
defaults: {notional: 10m, tenor: 3Y}
trades:
  - {id: collar, type: collar, start: 2026-01-20, cap_strike: 8%, floor_strike: 6.5%, marks: {bank: 1000}}
  - {id: swap, type: swap, index: ZARONIA, start: 3M, side: receiver, strike: 7%, notional: [9m, 6m, 3m], lookback: 5}
  - {id: swaption, type: swaption, index: ZARONIA, expiry: 1Y, strike: atm, settlement: cash}
  - {id: ratchet, type: ratchet_cap, index: ANNUAL, spread: 25bp}
  - {id: chooser, type: flexi_floor, index: ANNUAL, strike: 5%, rights: 1, exercise: chooser}
  - {id: bermudan, type: swaption, index: ANNUAL, expiry: 1Y, strike: 5%, exercise: bermudan, method: hull-white}
