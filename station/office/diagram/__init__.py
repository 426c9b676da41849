"""The track diagram. A plan has no geometry, so it is found in steps:

turning (reversing track is laid flat), rails (ways become turnouts and segments), strands (what runs straight),
rows (up and down), spacing (along the line), layout (all of those in order), meetings (bridges and fouling),
canvas, permanent_way and drawing (SVG), strips (a long station cut up), sheet (stations side by side).
"""
