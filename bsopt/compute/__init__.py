"""What every model's kernel shares: SIMD arithmetic, compilation, threads and memory checks."""
