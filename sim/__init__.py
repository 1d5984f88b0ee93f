"""Experiments: Monte Carlo, sweeps, cocotb benches and emulated processors."""
