"""The widgets' controls and panels: the only code that imports Qt."""
