"""What a filter has learned, taken over by another: after a pause, on a new orbit, or with a new attitude.

This is the only code that reaches into the filters. `arrays` turns one into named arrays and back, which
`archive` stores. `carrying` gives a new filter the constants of an old one, and `heritage` decides how much
of it still holds.
"""
