# A made-up book after JIBAR's end: old trades that have fallen back, and new ones on ZARONIA.
format: 1
market: ../market/zar-2027.yaml
defaults: {notional: 100m, index: ZARONIA}

trades:
  # Its running period fixed on JIBAR in December. The later ones fall back.
  - {id: old-cap, type: cap, index: JIBAR-3M, start: 2025-09-15, tenor: 3Y, strike: 6.75%}
  # Its running period has fallen back, and is partly fixed.
  - {id: old-swap, type: swap, index: JIBAR-3M, start: 2025-04-14, tenor: 3Y, strike: 6.9%}
  - {id: new-cap, type: cap, tenor: 3Y, strike: 7%}
  - {id: note-hedge, type: swap, start: 2026-11-26, tenor: 2Y, strike: 6.5%, frequency: 3M, lookback: 5, payment_lag: 0}
  - {id: new-swaption, type: swaption, expiry: 1Y, tenor: 5Y, strike: atm}
  - {id: new-ratchet, type: ratchet_cap, tenor: 3Y, spread: 25bp}
