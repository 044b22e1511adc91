"""The machinery under the calibrator: sides, levels, outputs, timing, groups and the pool."""
