"""The vector kernels, built from ext/simd/."""
