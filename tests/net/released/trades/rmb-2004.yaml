# The cap and floor of Gumbo (2007), chapter 5, with the prices of Rand Merchant Bank and DerivaGem that it quotes.
format: 1
market: ../market/rmb-2004.yaml
defaults: {notional: R100m, start: 2004-02-15, tenor: 1Y, strike: 12.95%}

trades:
  - id: rmb-cap
    type: cap
    marks:
      RMB: [0, 0, 1.34, 154.86]
  - id: rmb-floor
    type: floor
    marks:
      RMB: [1_219_536, 1_179_512, 1_091_132, 968_020]
      DerivaGem: 5_469_006
