"""Write a layer's name on the canvas, in a way that is safe to remove.

Removing a caption deletes its shaders. Mesa 22.3 then crashes the program if it goes on drawing
with one shader alone, as it does for a single image. A blank draw in each frame prevents that.
"""

from typing import Any

from napari.layers import Image
from vispy.gloo import context, gl


def show_caption(layer: Image, **style: Any) -> None:
    for canvas in filter(None, (reference() for reference in context.canvasses)):
        canvas.events.draw.connect(_change_shaders, position="first")  # only once
    layer.name_overlay.update({"visible": True, **style})


def _change_shaders(_: Any) -> None:
    """Draw a point without a shader. The frame then starts by clearing it, and sets all state."""
    if "(Compatibility Profile) Mesa" in gl.glGetParameter(gl.GL_VERSION):
        gl.glUseProgram(0)
        gl.glDisableVertexAttribArray(0)  # its buffer may be gone
        gl.glDrawArrays(gl.GL_POINTS, 0, 1)
