"""Stand-ins for hardware, for tests and benchmarks. With this folder on PYTHONPATH, a Pi camera is attached."""
