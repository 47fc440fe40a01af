# A made-up treasury book, on RMB's quotes of 24 August 2016. The bank's price is made up too.
format: 1
market: ../market/zar-2016.yaml
defaults: {notional: 100m}

trades:
  - {id: loan-cap, type: cap, start: 2017-02-15, tenor: 5Y, strike: 8.5%, marks: {bank: 2_950_000}}
  - {id: sold-floor, type: floor, position: short, tenor: 3Y, strike: 7%}
  - {id: free-collar, type: collar, start: 2017-02-15, tenor: 3Y, cap_strike: 9%, floor_strike: zero-cost}
  - {id: running-cap, type: cap, start: 2015-01-10, tenor: 3Y, strike: 7%}
  - id: amortising
    type: cap
    start: 2016-11-30
    tenor: 1Y
    notional: [80m, 60m, 40m, 20m]
    strike: [7.5%, 7.5%, 7.75%, 7.75%]
  - {id: arrears-cap, type: cap, fixing: arrears, start: 2017-02-15, tenor: 2Y, strike: 8%}
  - {id: fra-6x9, type: fra, start: 6M, tenor: 3M, strike: 7.5%}
  - {id: receiver, type: swap, side: receiver, tenor: 7Y, strike: 8.2%}
  - {id: 2y-into-5y, type: swaption, expiry: 2Y, tenor: 5Y, strike: atm}
