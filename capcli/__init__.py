"""Prices interest-rate caps, floors, swaptions and their exotic relatives."""
