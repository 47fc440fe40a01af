# Trades for capcli. They and the bank's price are made up. Try:
#   capcli price trades.yaml --periods    the value of each caplet
#   capcli implied trades.yaml            the bank's price as a vol
#   capcli risk trades.yaml --hedge       the risk per quote, and its hedge
#   capcli transition trades.yaml         what the end of JIBAR does
format: 1
market: market.yaml

# For each trade that has such a field and does not set it.
defaults: {index: ZARONIA, notional: 100m}

trades:
  # Pays when the compounded rate is above the strike. `marks` are other people's prices.
  - id: loan-cap
    type: cap
    start: 2027-01-15
    tenor: 3Y
    strike: 7.5%
    marks: {bank: 860_000}

  # Long the cap and short the floor. capcli solves for the floor strike that makes it free.
  - {id: free-collar, type: collar, tenor: 3Y, cap_strike: 8%, floor_strike: zero-cost}

  # A JIBAR cap that runs past the cessation. Its later periods fall back by themselves.
  - {id: old-jibar-cap, type: cap, index: JIBAR-3M, start: 2026-01-20, tenor: 3Y, strike: 7%}

  # A notional or a strike may be a list, with one value for each period.
  - {id: amortising-swap, type: swap, side: payer, tenor: 3Y, strike: 6.6%, notional: [90m, 60m, 30m]}

  # The right, in a year, to pay the at-the-money rate for five.
  - {id: payer-swaption, type: swaption, expiry: 1Y, tenor: 5Y, strike: atm}
