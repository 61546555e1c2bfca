"""The files of land surveys: those of the meters, those of GRAVS2, and survey.toml."""
