"""Finding the tables, dates, names and values in a grid."""
