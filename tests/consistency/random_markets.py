"""Small rand markets with seeded random quotes. Every figure in them is made up."""

import numpy as np

import capcli

INDEX = "JIBAR-3M"
STRIKES = (0.05, 0.07, 0.08, 0.11)


def cap_smile(draw, **fields):
    levels = draw.uniform(0.15, 0.22) * np.array([0.9, 1.0, 1.03])
    shape = (np.array(STRIKES) / 0.075) ** -draw.uniform(0.1, 0.4) + 0.1 * np.log(np.array(STRIKES) / 0.075) ** 2
    return {"tenors": ["1Y", "3Y", "6Y"], "strikes": list(STRIKES), "vols": np.outer(levels, shape).tolist(), **fields}


def cube(draw, normal=False, roughness=0.05):
    """Its cell 3Yx1Y has no smile."""
    money = (0.012 if normal else 0.17) * (1 + roughness * draw.uniform(-1, 1, (3, 3, 1)))
    vols = (money * (1 + draw.uniform([0.02, 0, -0.04], [0.1, 0, 0.06], (3, 3, 3)))).tolist()
    vols[2][0][0] = vols[2][0][2] = "N/A"
    axes = {"expiries": ["6M", "2Y", "3Y"], "tenors": ["1Y", "3Y", "5Y"], "offsets": ["-100bp", 0, "100bp"]}
    return {"type": "normal" if normal else "black", **axes, "vols": vols}


def random_market(seed, **blocks):
    """Quotes, a cap smile and a cube, unless `blocks` replace them or, with None, remove them."""
    draw = np.random.default_rng(seed)
    rates = (draw.uniform(0.065, 0.075) + np.cumsum(draw.uniform(0, 0.003, 4))).tolist()
    terms = ({"deposit": "3M"}, {"swap": "1Y"}, {"swap": "3Y"}, {"swap": "7Y"})
    usual = {
        "curves": {"quotes": [term | {"rate": rate} for term, rate in zip(terms, rates, strict=True)]},
        "cap_vols": cap_smile(draw),
        "swaption_vols": cube(draw),
    }
    by_index = {key: {INDEX: block} for key, block in (usual | blocks).items() if block is not None}
    return {"valuation_date": "2021-06-15"} | by_index


def book(*trades, **defaults):
    return {"defaults": {"notional": 1e8} | defaults, "trades": list(trades)}


def pnl(trades, market, *shocks, **options):
    """In rand, for each shock."""
    scenarios = [{"name": f"shock {at}"} | shock for at, shock in enumerate(shocks)]
    result = capcli.scenarios(trades, market=market, shocks={"scenarios": scenarios}, jobs=1, **options)
    return [scenario["pnl"]["ZAR"] for scenario in result["scenarios"]]
