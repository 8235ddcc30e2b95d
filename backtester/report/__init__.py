"""Terminal tables, the HTML report and tearsheets."""
