"""Progress, tables, plots and the HTML report."""
