"""The seeded fault run: kiosks and a headquarters at work while processes, links, sticks, clocks and disks fail."""
