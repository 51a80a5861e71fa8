"""From a desk's file or table to a book's columns."""
