# Scenarios for market/zar-2016.yaml. A move applies to every quote, or to the ones named.
scenarios:
  - {name: rates up, rates: 100bp}
  - {name: rates down, rates: -100bp}
  - {name: vols up, vols: 2%}
  - name: steeper
    rates: {JIBAR-3M swap 7Y: 5bp, JIBAR-3M swap 8Y: 10bp, JIBAR-3M swap 9Y: 15bp, JIBAR-3M swap 10Y: 20bp}
