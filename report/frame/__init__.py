"""What every report is built from: the page, its language, and the folder that it is written to."""
