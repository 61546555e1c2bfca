"""The default estimator: bias, drift, leg offsets, wander and tares in one damped, robust solve."""
