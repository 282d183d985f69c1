"""The numbers of a .mod file: its statements in order, up to the command whose values are used."""
