"""The formulas: pure functions on frames, with no network, database or clock."""
