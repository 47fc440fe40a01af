"""Models fitted to a market: loadings, correlations, smiles and short-rate vols."""
