"""One pricing kernel, and its front ends for a trade and for a book."""
