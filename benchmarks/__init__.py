"""Studies of speed, memory and power. As a package, no installed `benchmarks` can hide it."""
