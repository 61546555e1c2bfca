"""Screening and crossover adjustment of ship and aircraft tracks."""
