"""The measured worth of each optional method. Run `python -m benchmarks.methods`."""
