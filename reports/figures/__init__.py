"""One file a figure. Each gives a `Picture`, and must be called inside `canvas.theme()`."""
