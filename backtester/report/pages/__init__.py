"""report.html, and the markup and charts that all pages share."""
