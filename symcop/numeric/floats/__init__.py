"""The interpreters that run a program on float64 arrays, from the fastest to the most careful."""
