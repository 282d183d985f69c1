"""The method of Moreira, Fiorencio and Lima (1998), as published."""
