"""Measures the project against plain baselines. Run `python -m benchmarks [topic...]`."""
