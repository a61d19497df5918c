"""The array functions, and their options, slices, levels, colour and rendering."""
