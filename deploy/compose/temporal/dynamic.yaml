# Temporal's dynamic settings. Its server does not start without this file, and gpmbridge needs none changed.
{}
