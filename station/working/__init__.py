"""Working without a dispatcher (rules 33 to 37): the `route` control, and signals that trains and drivers ask for.

Nothing here is vital. It draws no relay, and its buttons and lamps are no part of the network. Like a dispatcher, it
reads the indications and gives controls, and the interlocking judges each one.

    courses, lining    what a route needs, whether all of it can be had, and the controls that get it
    trains/            where the trains are, and whether a move would bring two nose to nose
    requests, offers   who is asking, here and at the neighbours'
    prospects, turns   who could go now, and whose turn it is
    duty, operator     all of these at work
"""
