# Rand Merchant Bank's FRA and swap quotes of 24 August 2016, as the QuantSA project records them
# (github.com/JamesLTaylor/QuantSA). The vols, the fixing and the model parameters are made up.
format: 1
valuation_date: 2016-08-24

curves:
  JIBAR-3M:
    unit: percent
    quotes:
      - {fra: 1x4, bid: 7.42, offer: 7.50}
      - {fra: 2x5, bid: 7.43, offer: 7.51}
      - {fra: 3x6, bid: 7.43, offer: 7.51}
      - {fra: 4x7, bid: 7.47, offer: 7.55}
      - {fra: 5x8, bid: 7.48, offer: 7.56}
      - {fra: 6x9, bid: 7.51, offer: 7.59}
      - {fra: 7x10, bid: 7.53, offer: 7.61}
      - {fra: 8x11, bid: 7.54, offer: 7.62}
      - {fra: 9x12, bid: 7.56, offer: 7.64}
      - {fra: 12x15, bid: 7.58, offer: 7.66}
      - {fra: 15x18, bid: 7.59, offer: 7.67}
      - {fra: 18x21, bid: 7.60, offer: 7.68}
      - {fra: 21x24, bid: 7.61, offer: 7.69}
      - {swap: 1Y, bid: 7.45, offer: 7.53}
      - {swap: 2Y, bid: 7.52, offer: 7.60}
      - {swap: 3Y, bid: 7.63, offer: 7.71}
      - {swap: 4Y, bid: 7.76, offer: 7.84}
      - {swap: 5Y, bid: 7.89, offer: 7.97}
      - {swap: 6Y, bid: 8.00, offer: 8.08}
      - {swap: 7Y, bid: 8.09, offer: 8.17}
      - {swap: 8Y, bid: 8.17, offer: 8.25}
      - {swap: 9Y, bid: 8.23, offer: 8.31}
      - {swap: 10Y, bid: 8.27, offer: 8.35}
      - {swap: 12Y, bid: 8.33, offer: 8.41}
      - {swap: 15Y, bid: 8.34, offer: 8.42}
      - {swap: 20Y, bid: 8.26, offer: 8.34}

cap_vols:
  JIBAR-3M:
    unit: percent
    interpolation: smooth
    tenors: [1Y, 2Y, 3Y, 5Y, 7Y, 10Y, 12Y]
    strikes: [6, 7, 8, 9, 10, 12]
    vols:
      - [15.2, 14.3, 14.0, 14.2, 14.7, 15.8]
      - [17.0, 16.3, 16.0, 16.1, 16.5, 17.3]
      - [18.2, 17.5, 17.2, 17.2, 17.5, 18.1]
      - [19.0, 18.4, 18.1, 18.0, 18.1, 18.6]
      - [19.0, 18.4, 18.1, 18.0, 18.0, 18.3]
      - [18.5, 18.0, 17.7, 17.5, 17.5, 17.7]
      - [18.2, 17.7, 17.4, 17.2, 17.2, 17.3]

swaption_vols:
  JIBAR-3M:
    unit: percent
    expiries: [1Y, 2Y, 5Y, 10Y]
    tenors: [1Y, 5Y, 10Y]
    vols:
      - [16.4, 16.0, 15.0]
      - [17.6, 16.6, 15.3]
      - [17.8, 16.4, 15.0]
      - [16.4, 15.4, 14.4]

fixings:
  JIBAR-3M: {2016-07-11: 7.35%}

models:
  JIBAR-3M:
    lmm: {factors: 3, correlation: {decay: 0.1, long_term: 0.5}}
