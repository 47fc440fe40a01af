# Euro trades for capcli. They and the bank's price are made up. Try:
#   capcli price trades.yaml --periods    the value of each caplet
#   capcli cashflows trades.yaml          each period's dates, rate and amount
#   capcli implied trades.yaml            the bank's price as a vol
#   capcli risk trades.yaml --hedge       the risk per quote, and its hedge
format: 1
market: market.yaml

# For each trade that has such a field and does not set it.
defaults: {index: EURIBOR-6M, notional: 50m}

trades:
  # A borrower's cap on six-month EURIBOR.
  # Each period takes the notional in force at its start. `marks` are other people's prices.
  - id: amortising-cap
    type: cap
    start: 2027-01-15
    tenor: 3Y
    strike: 2.75%
    notional:
      2027-01-15: 50m
      2028-01-15: 40m
      2029-01-15: 25m
    marks: {bank: 170_000}

  # Long the cap and short the floor. capcli solves for the floor strike that makes it free.
  - {id: free-collar, type: collar, tenor: 3Y, cap_strike: 3.25%, floor_strike: zero-cost}

  # On compounded ESTR: annual on both legs, and paid one business day late.
  - {id: payer-swap, type: swap, index: ESTR, side: payer, tenor: 5Y, strike: 2.4%}

  # The right, in a year, to pay the at-the-money rate for five.
  - {id: payer-swaption, type: swaption, expiry: 1Y, tenor: 5Y, strike: atm}
