"""Development commands: specimens, training, benchmarks and installation."""
