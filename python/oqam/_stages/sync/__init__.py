"""Takes the stages' frames over a radio. docs/frame-format.md specifies what goes on air.

A burst is a short packet of the link, the frame as it is, and a little silence. The packet's sync
field gives timing and carrier, and its payload announces the frame.
"""
