"""What the widgets put into the viewer, and what they hide. For the GUI thread; imports no Qt."""
