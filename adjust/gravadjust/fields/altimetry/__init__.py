"""Gravity anomalies from sea surface heights along satellite passes."""
