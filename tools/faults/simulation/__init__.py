"""A deterministic simulation: the real store, sync and headquarters in one process, under a seeded script of mishaps.

`steps` is what people do, `hardware` what fails under them, `model` the rule that must hold after every step, and
`running` plays a script and shrinks one that fails.
"""
