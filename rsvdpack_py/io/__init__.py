"""Matrix files. `reading` detects the format from the content, and `writing` from the name."""
