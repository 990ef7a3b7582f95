"""Networks and their comparisons, as pages and as text."""
