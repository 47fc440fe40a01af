# Rand Merchant Bank's forwards and discount factors, from Gumbo (2007), Figs. 5.1 and 5.2.
# The thesis gives no valuation date. This one is inferred: it gives back RMB's prices.
format: 1
valuation_date: 2004-02-04

curves:
  JIBAR-3M:
    discount_curve: RMB
    forward_rates:
      2004-02-16: 7.949%
      2004-05-17: 8.016%
      2004-08-16: 8.290%
      2004-11-15: 8.770%
  RMB:
    discount_factors:
      2004-05-17: 0.9781
      2004-08-16: 0.9589
      2004-11-15: 0.9395
      2005-02-15: 0.9192

cap_vols:
  JIBAR-3M: {vol: 15%}
