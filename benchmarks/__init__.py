"""Speed and accuracy measurements. `make bench` runs them and rewrites results.json."""
