"""Numerical methods of gravimetry: arrays in, dataclasses out.

Units are mGal, metres and degrees unless a name says otherwise.
"""
