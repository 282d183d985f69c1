"""Sign, zero and narrative restrictions."""
