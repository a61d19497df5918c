"""What the user means: axes and scope, frames and references, recipes. Imports no napari."""
