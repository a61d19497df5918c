"""Image files. `formats` reads and writes them; `atomic` makes any write whole or nothing."""
