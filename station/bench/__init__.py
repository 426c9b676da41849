"""`station bench`: times the real service on the user's own machine, on mock pins, so that no output moves.

Only what that command runs belongs here, since this is installed. The project's other measurements, which need a
checkout or further programs, are in benchmarks/ and may build on this.
"""
