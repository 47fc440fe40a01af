# Six weeks after JIBAR's last fixing. Every quote, vol and fixing here is made up.
format: 1
valuation_date: 2027-02-15

curves:
  ZARONIA:
    quotes:
      - {ois: 1M, rate: 6.38%}
      - {ois: 3M, rate: 6.39%}
      - {ois: 6M, rate: 6.37%}
      - {ois: 1Y, rate: 6.38%}
      - {ois: 2Y, rate: 6.44%}
      - {ois: 3Y, rate: 6.57%}
      - {ois: 5Y, rate: 6.88%}
      - {ois: 7Y, rate: 7.18%}
      - {ois: 10Y, rate: 7.52%}
  # No JIBAR curve is needed: no JIBAR fixing is left to project.

cap_vols:
  ZARONIA:
    type: normal
    decay: linear
    tenors: [1Y, 2Y, 3Y, 5Y, 10Y]
    vols: [92bp, 106bp, 114bp, 122bp, 126bp]

swaption_vols:
  ZARONIA: {type: normal, vol: 115bp}

fixings:
  ZARONIA: zaronia-made-up.csv
  JIBAR-3M: {2026-12-15: 6.78%}
