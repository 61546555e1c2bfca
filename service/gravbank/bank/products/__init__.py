"""What is made from a selection: coverage, means, thinned data, grids, maps and comparisons."""
