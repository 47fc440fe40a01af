# The example fund's market. Every quote, vol and fixing here is made up.
format: 1
valuation_date: 2026-06-30

curves:
  ZARONIA:
    quotes:
      - {ois: 1M, rate: 6.63%}
      - {ois: 3M, rate: 6.65%}
      - {ois: 6M, rate: 6.64%}
      - {ois: 1Y, rate: 6.60%}
      - {ois: 2Y, rate: 6.56%}
      - {ois: 3Y, rate: 6.60%}
      - {ois: 4Y, rate: 6.68%}
      - {ois: 5Y, rate: 6.79%}
      - {ois: 7Y, rate: 7.05%}
  JIBAR-3M:
    discount_curve: ZARONIA
    quotes:
      - {deposit: 3M, rate: 6.79%}
      - {fra: 3x6, rate: 6.78%}
      - {fra: 6x9, rate: 6.74%}

cap_vols:
  ZARONIA:
    type: normal
    decay: linear
    tenors: [1Y, 2Y, 3Y, 5Y]
    vols: [96bp, 110bp, 118bp, 126bp]
  JIBAR-3M: {type: normal, vol: 90bp}

fixings:
  ZARONIA: fund-zaronia.csv
  JIBAR-3M: fund-jibar.csv
