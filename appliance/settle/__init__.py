"""Gives every field its status: for one side, for retakes, and for a front with its back. Loads no OpenCV."""

from appliance.settle.holders import differences, same_holder
from appliance.settle.merge import settle
from appliance.settle.sides import side_by_look

__all__ = ["differences", "same_holder", "settle", "side_by_look"]
