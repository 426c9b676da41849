"""The track diagram. A plan has no geometry, so it is found in steps:

rails (ways become turnouts and segments), strands (what runs straight), rows (up and down),
spacing (along the line), layout (all of those in order), drawing (SVG), sheet (stations side by side).
"""
