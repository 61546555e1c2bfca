"""Land surveys: from the meter's file to adjusted stations, with or without a database."""
