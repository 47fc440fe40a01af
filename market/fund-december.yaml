# The example fund's market. Every quote, vol and fixing here is made up.
format: 1
valuation_date: 2026-12-31

curves:
  ZARONIA:
    quotes:
      - {ois: 1M, rate: 6.88%}
      - {ois: 3M, rate: 6.91%}
      - {ois: 6M, rate: 6.93%}
      - {ois: 1Y, rate: 6.96%}
      - {ois: 2Y, rate: 6.98%}
      - {ois: 3Y, rate: 7.04%}
      - {ois: 4Y, rate: 7.12%}
      - {ois: 5Y, rate: 7.22%}
      - {ois: 7Y, rate: 7.45%}
  JIBAR-3M:
    discount_curve: ZARONIA
    quotes:
      - {deposit: 3M, rate: 7.06%}

cap_vols:
  ZARONIA:
    type: normal
    decay: linear
    tenors: [1Y, 2Y, 3Y, 5Y]
    vols: [82bp, 97bp, 106bp, 116bp]

fixings:
  ZARONIA: fund-zaronia.csv
  JIBAR-3M: fund-jibar.csv
