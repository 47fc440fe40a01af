# Made up. A released format's files must keep opening, so do not edit these.
format: 1
valuation_date: 2026-09-15
holidays: {ZA: [2027-05-05]}
indices:
  ANNUAL: {currency: USD, tenor: 1Y, day_count: 30/360, calendar: none, fixing_lag: 0}
curves:
  ZARONIA: {unit: percent, quotes: [{ois: 1Y, rate: 6.5}, {ois: 5Y, bid: 6.8, offer: 6.9}]}
  JIBAR-3M: {zero_rates: {3M: 6.8%, 5Y: 7%}, compounding: quarterly, discount_curve: ZARONIA}
  ANNUAL: {flat: 5%}
cap_vols:
  ZARONIA: {tenors: [1Y, 5Y], strikes: [6%, 8%], vols: [[16%, 15%], [19%, 18%]], decay: linear}
  JIBAR-3M: {type: normal, vol: 110bp}
  ANNUAL: {vol: 12%, shift: 3%}
swaption_vols:
  ZARONIA: {expiries: [1Y, 2Y], tenors: [1Y, 5Y], vols: [[17%, 16%], [18%, 17%]]}
fixings:
  JIBAR-3M: {2026-07-20: 6.75%}
cessation:
  JIBAR: {spreads: {3M: 16bp}}
models:
  ANNUAL:
    lmm: {factors: 2, correlation: {decay: 0.2, long_term: 0.4}}
    hull_white: {mean_reversion: 0.05}
