"""Speed, with each baseline measured in the same run: `make bench`."""
