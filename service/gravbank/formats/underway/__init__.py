"""Raw logs of ships, GPS receivers and altimeters, and the file that describes a cruise."""
