"""What the widgets compute in the background. Imports no Qt."""
