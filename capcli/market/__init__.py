"""Curves, vols and fixings, and their calibration."""
