"""Recording a search as a certificate for the exact checker."""
