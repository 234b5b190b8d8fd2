"""One module for each tool's format, or a folder if it needs several."""
