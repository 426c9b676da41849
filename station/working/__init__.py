"""Working without a dispatcher (rules 33 to 37): the `route` control, and signals that trains and drivers ask for.

Nothing here is vital. It draws no relay, and its buttons and lamps are no part of the network. Like a dispatcher, it
reads the indications and gives controls, and the interlocking judges each one.

    courses, lining    what a route needs, whether all of it can be had, and the controls that get it
    sightings          where the trains are, and which way they are going
    chart, foresight   where they can go from there, and whether a move would end nose to nose
    requests, offers   who is asking, here and at the neighbours'
    turns              whose turn it is
    operator           all of these at work
"""
