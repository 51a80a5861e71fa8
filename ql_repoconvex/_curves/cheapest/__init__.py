"""`CheapestToDeliverCurve`."""
