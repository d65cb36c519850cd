"""Photographs a card's face: a desk, a pose, a hand, light and a camera's faults, all drawn from one seed."""

from tools.specimens.scenes.camera import SCENES, empty_desk, photograph
from tools.specimens.scenes.effects import LEVELS, degrade

__all__ = ["LEVELS", "SCENES", "degrade", "empty_desk", "photograph"]
