"""Laws whose samples are paths, and their methods."""
