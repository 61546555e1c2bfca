"""The commands, a module a subject. Each module has a Typer `app`; a named one is a group."""
