# Sterling trades for capcli. They and the bank's price are made up. Try:
#   capcli price trades.yaml --periods    the value of each caplet
#   capcli cashflows trades.yaml          each period's dates, rate and amount
#   capcli implied trades.yaml            the bank's price as a vol
#   capcli risk trades.yaml --hedge       the risk per quote, and its hedge
format: 1
market: market.yaml

# For each trade that has such a field and does not set it.
defaults: {index: SONIA, notional: 50m}

trades:
  # A borrower's cap on compounded SONIA, quarterly, with the loan's lookback of five business days.
  # Each period takes the notional in force at its start. `marks` are other people's prices.
  - id: amortising-cap
    type: cap
    lookback: 5
    start: 2027-01-15
    tenor: 3Y
    strike: 4.25%
    notional:
      2027-01-15: 50m
      2028-01-15: 40m
      2029-01-15: 25m
    marks: {bank: 200_000}

  # Long the cap and short the floor. capcli solves for the floor strike that makes it free.
  - {id: free-collar, type: collar, tenor: 3Y, cap_strike: 4.75%, floor_strike: zero-cost}

  # Annual on both legs, and paid at each period's end.
  - {id: payer-swap, type: swap, side: payer, tenor: 5Y, strike: 3.85%}

  # The right, in a year, to pay the at-the-money rate for five.
  - {id: payer-swaption, type: swaption, expiry: 1Y, tenor: 5Y, strike: atm}
