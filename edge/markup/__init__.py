"""The HTML templates and static files of the dashboard and the reports."""
